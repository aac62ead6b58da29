// All that is fixed before any report, as it was given.
#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/base/status.h"
#include "server/sale/units.h"

namespace trueseed {

// An advertiser in a sale.
struct Participant {
  std::string name;
  Budget limit;  // its cap in a round, and otherwise its budget
  std::optional<double> appeal;
  std::string plan;  // its own, if any
  std::string plan_digest;
};

using Participants = PerAdvertiser<Participant>;

// If so, a sale has a plan for each participant, and otherwise one for all.
bool HasOwnPlans(const Participants& participants);

// The first with each name. The participants must outlive the result.
std::map<std::string_view, AdvertiserIndex> IndexByName(const Participants& participants);

// Any UTF-8 text will do as a name in a draw, within a length.
absl::Status CheckAdvertiserLabel(std::string_view label);

// The appeal to use, where `given` may be absent.
absl::StatusOr<double> CheckAppeal(std::string_view advertiser, std::optional<double> given,
                                   bool additive);

// A time, from the start of 1970.
struct Instant {
  auto operator<=>(const Instant&) const = default;

  int64_t seconds = 0;
  int32_t nanos = 0;
};

// How a round's seeds are paid for.
struct MoneyTerms {
  bool costs = false;  // each seed has its own price, so caps and reports are money
  Micros price;        // otherwise that of any seed, or 0 for none
  Micros least;        // a report is 0, or at least this
};

// A round's commitment covers each of these.
struct RoundTerms {
  std::string name;
  std::string mechanism;
  int draw_algorithm = 0;
  std::string plan;
  std::string plan_digest;
  MoneyTerms money;
  bool quotes = false;
  std::optional<Instant> create_time;
  std::optional<Instant> close_time;
  std::vector<std::string> retired_commitments;
  Participants invitations;
};

// Refuses a price at which a charge could overflow.
absl::Status CheckPrice(Micros price);

// Refuses a price or a least report that does not fit the plan or the caps.
absl::Status CheckMoney(const RoundTerms& terms);

// FAILED_PRECONDITION unless this release has the round's.
absl::Status CheckDrawAlgorithm(const RoundTerms& terms);

}  // namespace trueseed
