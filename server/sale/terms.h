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
  std::string category;
  int turns = 0;                  // 0 for the default
  std::vector<std::string> bans;  // audiences
};

using Participants = PerAdvertiser<Participant>;

// The users of an audience, or else the seeds of a round, that are on a sale's ladders.
struct BarredUsers {
  std::string audience;
  std::string round;
  std::vector<std::string> users;  // sorted
};

// The terms of sharing that hold for all advertisers.
struct SharingTerms {
  int slots = 0;  // 0 for the default
  std::vector<std::string> excluded_audiences;
  std::vector<std::string> excluded_rounds;
  std::vector<BarredUsers> barred;  // for each of those, and each ban
};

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

inline constexpr int64_t kWholePpm = 1'000'000;

// How a round's seeds are paid for.
struct MoneyTerms {
  bool costs = false;  // each seed has its own price, so caps and reports are money
  Micros price;        // otherwise that of any seed, or 0 for none
  Micros least;        // a report is 0, or at least this
  std::string currency;
  int64_t commission_ppm = 0;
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
  SharingTerms sharing;
  int64_t stagger_seconds = 0;
};

// Refuses a price at which a charge could overflow.
absl::Status CheckPrice(Micros price);

// Refuses a price or a least report that does not fit the plan or the caps, and a currency or a
// commission that is none.
absl::Status CheckMoney(const RoundTerms& terms);

// FAILED_PRECONDITION unless this release has the round's.
absl::Status CheckDrawAlgorithm(const RoundTerms& terms);

}  // namespace trueseed
