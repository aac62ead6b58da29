#include "server/mechanism/mechanism.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "server/base/limits.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr std::array<std::string_view, 11> kNames = {
    "auto",  "prefix",   "table",       "table-paper",    "lottery",      "lottery-paper",
    "draft", "dictator", "round-robin", "smallest-first", "largest-first"};

// The audit of lottery-paper under overlap sums over every subset of the advertisers.
constexpr size_t kMostSubsetAdvertisers = 10;

absl::Status NoGuarantee(const absl::Status& status) { return WithReason("NO_GUARANTEE", status); }

absl::Status CheckLottery(Mechanism mechanism, size_t advertisers, bool additive, Use use) {
  if (advertisers < 2) {
    return InvalidArgument("mechanism {} needs two or more advertisers; use auto",
                           NameOf(mechanism));
  }
  if (additive) return absl::OkStatus();
  if (use == Use::kAudit && mechanism == Mechanism::kLotteryPaper) {
    if (advertisers <= kMostSubsetAdvertisers) return absl::OkStatus();
    return InvalidArgument("an audit of lottery-paper under overlap takes {} advertisers at most",
                           kMostSubsetAdvertisers);
  }
  if (advertisers == 2) {
    return NoGuarantee(InvalidArgument(
        "mechanism {} is not truthful under adoption overlap; use mechanism table, or a plan with "
        "adoption wave, distance or arrival",
        NameOf(mechanism)));
  }
  return NoGuarantee(InvalidArgument(
      "no mechanism is known to be truthful and near the best for {} advertisers under adoption "
      "overlap; use mechanism draft, which is truthful but can leave reach unused, or a plan with "
      "adoption wave, distance or arrival, or two advertisers",
      advertisers));
}

}  // namespace

int Bids::total() const { return std::accumulate(budgets.begin(), budgets.end(), 0); }

std::string_view NameOf(Mechanism mechanism) { return kNames[static_cast<size_t>(mechanism)]; }

absl::StatusOr<Mechanism> ParseMechanism(std::string_view name) {
  if (name.empty()) return Mechanism::kAuto;
  const auto* const found = std::ranges::find(kNames, name);
  if (found != kNames.end()) return static_cast<Mechanism>(found - kNames.begin());
  return InvalidArgument(
      "mechanism {} is unknown; use auto, table, table-paper, lottery, lottery-paper or draft, or "
      "in an "
      "audit dictator, round-robin, smallest-first or largest-first",
      Quoted(name));
}

absl::StatusOr<Mechanism> Resolve(Mechanism requested, size_t advertisers, bool additive, Use use,
                                  Extras extras) {
  if (advertisers == 0 || advertisers > kMaxAdvertisersPerDraw) {
    return InvalidArgument("{} advertisers are named; name from 1 to {}", advertisers,
                           kMaxAdvertisersPerDraw);
  }
  if (extras.own_plans && advertisers > kMaxOwnPlans)
    return InvalidArgument("{} advertisers are named; with plans of their own the limit is {}",
                           advertisers, kMaxOwnPlans);
  if (requested == Mechanism::kDraft) return requested;
  if (extras.own_plans) {
    return NoGuarantee(
        InvalidArgument("mechanism {} has no guarantee where advertisers have plans of their own; "
                        "use mechanism draft",
                        NameOf(requested)));
  }
  Mechanism mechanism = requested;
  if (extras.costs) {
    if (mechanism == Mechanism::kAuto)
      mechanism = advertisers == 1 ? Mechanism::kPrefix : Mechanism::kLottery;
    if (mechanism != Mechanism::kPrefix && (mechanism != Mechanism::kLottery || !additive)) {
      return NoGuarantee(InvalidArgument(
          "mechanism {} has no guarantee with costs{}; use mechanism {}draft", NameOf(mechanism),
          additive ? "" : " under adoption overlap", additive ? "lottery or " : ""));
    }
  }
  if (mechanism == Mechanism::kAuto) {
    constexpr std::array kByCount = {Mechanism::kPrefix, Mechanism::kTable, Mechanism::kLottery};
    mechanism = kByCount[std::min(advertisers, kByCount.size()) - 1];
  }
  if (mechanism == Mechanism::kPrefix && advertisers != 1) {
    return InvalidArgument("mechanism prefix takes one advertiser, not {}; use auto", advertisers);
  }
  if (IsTable(mechanism) && advertisers != 2) {
    return InvalidArgument("mechanism {} takes exactly two advertisers, not {}; use auto",
                           NameOf(mechanism), advertisers);
  }
  if (mechanism == Mechanism::kLottery || mechanism == Mechanism::kLotteryPaper) {
    RETURN_IF_ERROR(CheckLottery(mechanism, advertisers, additive, use));
  }
  if (mechanism >= Mechanism::kDictator && use == Use::kDraw) {
    return NoGuarantee(InvalidArgument(
        "mechanism {} can reward under-reporting, so it is offered in audits only; use auto",
        NameOf(mechanism)));
  }
  return mechanism;
}

absl::Status CheckTotal(Mechanism mechanism, int64_t total, int max_seeds, std::string_view field) {
  if (total > max_seeds) {
    return InvalidArgument(
        "the {} add up to {}, above the plan's max_seeds of {}; lower them or create a larger plan",
        field, total, max_seeds);
  }
  if (IsTable(mechanism) && total > kMaxTableTotal) {
    return InvalidArgument(
        "the {} add up to {}, and mechanism {} takes {} at most; lower them, or use mechanism "
        "lottery with adoption wave, distance or arrival",
        field, total, NameOf(mechanism), kMaxTableTotal);
  }
  return absl::OkStatus();
}

}  // namespace trueseed
