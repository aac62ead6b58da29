#include "server/graph/audience.h"

#include <algorithm>
#include <numeric>

#include "server/base/limits.h"
#include "server/base/text.h"

namespace trueseed {

uint32_t Audience::size() const { return std::ranges::count(ids, '\0'); }

absl::Status AudienceBuilder::Add(std::string_view id, double weight) {
  RETURN_IF_ERROR(IdList::Validate(id));
  if (const bool in_range = weight >= 0 && weight <= 1e30; !in_range)
    return InvalidArgument("the weight of {} is {}; give a number from 0 to 1e30", Quoted(id),
                           weight);
  if (ids_.size() >= kMaxNodes)
    return ResourceExhausted("an audience has {} rows at most", kMaxNodes);
  RETURN_IF_ERROR(
      memory_.Grow(IdList::kOverheadPerId + 24 + 4 * id.size(), "holding the audience"));
  ids_.Add(id);
  weights_.push_back(weight + 0.0);
  return absl::OkStatus();
}

absl::StatusOr<Audience> AudienceBuilder::Build() && {
  std::vector<NodeId> order(ids_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, IdLess, [&](NodeId row) { return ids_[row]; });
  Audience audience = {std::move(memory_)};
  for (size_t i = 0; i < order.size(); ++i) {
    const std::string_view id = ids_[order[i]];
    const double weight = weights_[order[i]];
    if (i == 0 || id != ids_[order[i - 1]]) {
      audience.ids.append(id).push_back('\0');
      audience.weights.push_back(weight);
    } else if (weight != audience.weights.back()) {
      return InvalidArgument("user {} has the weights {} and {}; give it one", Quoted(id),
                             audience.weights.back(), weight);
    }
  }
  if (std::ranges::count(audience.weights, 1.0) == std::ssize(audience.weights))
    audience.weights = {};
  return audience;
}

absl::StatusOr<Audience> UnionOf(std::span<const Audience> audiences, MemoryBudget& budget) {
  constexpr size_t kBytesPerUser = 64;
  Reservation scratch(budget);
  std::vector<std::pair<std::string_view, double>> users;
  for (const Audience& audience : audiences) {
    RETURN_IF_ERROR(scratch.Grow(kBytesPerUser * audience.size(), "joining audiences"));
    audience.ForEach([&](std::string_view id, double weight) { users.emplace_back(id, weight); });
  }
  std::ranges::sort(users, std::greater());
  AudienceBuilder builder(budget);
  for (size_t i = 0; i < users.size(); ++i) {
    if (i == 0 || users[i].first != users[i - 1].first)
      RETURN_IF_ERROR(builder.Add(users[i].first, users[i].second));
  }
  return std::move(builder).Build();
}

}  // namespace trueseed
