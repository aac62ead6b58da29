#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "server/graph/id_list.h"

namespace trueseed {

// A list of distinct users with weights, apart from any graph.
struct Audience {
  // Calls visit(id, weight) for each user.
  template <typename Visit>
  void ForEach(Visit visit) const {
    for (size_t user = 0, begin = 0; begin < ids.size(); ++user) {
      const std::string_view id = ids.data() + begin;
      visit(id, weights.empty() ? 1 : weights[user]);
      begin += id.size() + 1;
    }
  }

  uint32_t size() const;

  // The form in which it is stored.
  std::array<std::span<const std::byte>, 2> sections() const {
    return {std::as_bytes(std::span(ids)), std::as_bytes(std::span(weights))};
  }

  Reservation memory;
  std::string ids;              // by IdLess, each followed by a NUL
  std::vector<double> weights;  // empty if all are 1
};

// Collects untrusted users. One may come again, with the same weight.
class AudienceBuilder {
 public:
  explicit AudienceBuilder(MemoryBudget& budget) : memory_(budget) {}

  absl::Status Add(std::string_view id, double weight = 1);
  uint64_t rows() const { return ids_.size(); }

  absl::StatusOr<Audience> Build() &&;

 private:
  Reservation memory_;
  IdList ids_;
  std::vector<double> weights_;
};

// Each user of any of them, at its highest weight.
absl::StatusOr<Audience> UnionOf(std::span<const Audience> audiences, MemoryBudget& budget);

}  // namespace trueseed
