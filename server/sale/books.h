// What became of a closed round's seeds, and the money that follows from it. The books start from
// the draw's result, which they never change, and move on by entries alone.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/base/status.h"
#include "server/mechanism/estimates.h"
#include "server/sale/terms.h"
#include "server/sale/units.h"

namespace trueseed {

// Numbered as in the API.
enum class PlacementState : uint8_t { kAssigned = 1, kAccepted, kDelivered, kDeclined, kFailed };

std::string_view NameOf(PlacementState state);
inline bool HasEnded(PlacementState state) { return state >= PlacementState::kDelivered; }
inline bool IsLost(PlacementState state) { return state >= PlacementState::kDeclined; }

struct Placement {
  AdvertiserIndex advertiser{};
  std::string user;
  Micros price;
  bool replacement = false;
  Estimate added;  // by a replacement, to its advertiser's reach
  PlacementState state = PlacementState::kAssigned;
  Instant changed;
};

// An advertiser's part of the draw.
struct Account {
  std::string name;
  Budget report;
  Micros charge;
};

struct BookTerms {
  MoneyTerms money;
  bool pooled = false;  // the draw's seeds are paid for by all, in proportion to their reports
  PerAdvertiser<Account> accounts;
};

// One change. A placement's number is its place in Books::placements().
struct BookEntry {
  bool empty() const { return marked.empty() && replacements.empty(); }

  Instant time;
  PlacementState state = PlacementState::kAssigned;  // of the marked
  std::vector<size_t> marked;
  std::vector<Placement> replacements;
};

struct MarkRequest {
  struct Target {
    std::string_view user;
    std::string_view advertiser;  // may be empty
  };

  PlacementState state;
  std::vector<Target> targets;  // if none, all of `advertiser` that have not ended
  std::string_view advertiser;
  bool correct = false;  // allows a step back
};

// The money that an entry moves. A correction's can run backwards.
struct Postings {
  struct Adjustment {
    AdvertiserIndex advertiser;
    Micros amount;
    SeedCount seeds;
  };
  struct Payout {
    size_t placement;
    Micros amount;
    Micros commission;
  };

  std::vector<Adjustment> adjustments;
  std::vector<Payout> payouts;
};

// Once all placements have ended, charges - credits = payouts + commission + rounding.
struct Balance {
  Micros charges;
  Micros credits;
  Micros payouts;
  Micros commission;
  Micros rounding;
};

class Books {
 public:
  Books(BookTerms terms, std::vector<Placement> drawn);

  const BookTerms& terms() const { return terms_; }
  std::span<const Placement> placements() const { return placements_; }

  // INVALID_ARGUMENT unless it was invited.
  absl::StatusOr<AdvertiserIndex> FindAdvertiser(std::string_view name) const;

  // The numbers of the placements that a request names, rising. Refuses a step that makes no sense.
  absl::StatusOr<std::vector<size_t>> Select(const MarkRequest& request) const;

  std::vector<size_t> NotEnded() const;

  // DATA_LOSS if the entry is not of these books.
  absl::Status Apply(const BookEntry& entry);

  PerAdvertiser<Micros> Owed() const;

  // How much more each could be given within its report: micros with costs, and otherwise seeds.
  PerAdvertiser<int64_t> Room() const;

  // Refuses books in which a correction has taken an advertiser past its report.
  absl::Status CheckWithinReports() const;

  // `entry` must be what led from `before` to these books.
  Postings PostingsSince(const Books& before, const BookEntry& entry) const;

  // INTERNAL if they do not balance. All placements must have ended.
  absl::StatusOr<Balance> Settle() const;

 private:
  PerAdvertiser<SeedCount> Kept() const;
  Micros CommissionOn(Micros price) const;

  BookTerms terms_;
  std::vector<Placement> placements_;
};

}  // namespace trueseed
