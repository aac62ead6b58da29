#include "server/sale/books.h"

#include <algorithm>
#include <array>
#include <unordered_map>
#include <utility>

#include "server/base/currency.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

// Rounded down.
Micros PartOf(Micros whole, int64_t part, int64_t of) {
  return Micros(of == 0 ? 0 : static_cast<int64_t>(__int128_t{whole.value()} * part / of));
}

}  // namespace

std::string_view NameOf(PlacementState state) {
  constexpr std::array kNames = {"assigned", "accepted", "delivered", "declined", "failed"};
  return kNames.at(static_cast<size_t>(state) - 1);
}

Books::Books(BookTerms terms, std::vector<Placement> drawn)
    : terms_(std::move(terms)), placements_(std::move(drawn)) {}

absl::StatusOr<AdvertiserIndex> Books::FindAdvertiser(std::string_view name) const {
  const auto found = std::ranges::find(terms_.accounts, name, &Account::name);
  if (found != terms_.accounts.end())
    return static_cast<AdvertiserIndex>(found - terms_.accounts.begin());
  return InvalidArgument("advertiser {} was not invited to this round", Quoted(name));
}

absl::StatusOr<std::vector<size_t>> Books::Select(const MarkRequest& request) const {
  if (!request.advertiser.empty()) RETURN_IF_ERROR(FindAdvertiser(request.advertiser).status());
  const auto is_of = [&](size_t number, std::string_view advertiser) {
    return advertiser.empty() || terms_.accounts[placements_[number].advertiser].name == advertiser;
  };
  std::vector<size_t> named;
  if (request.targets.empty()) {
    if (request.advertiser.empty())
      return InvalidArgument("give the nodes to mark, a --file of them, or an --advertiser");
    named = NotEnded();
  }
  std::unordered_multimap<std::string_view, size_t> by_user;
  for (size_t number = 0; number < placements_.size(); ++number)
    by_user.emplace(placements_[number].user, number);
  std::vector<std::string> unknown;
  for (const auto& [user, advertiser] : request.targets) {
    const std::string_view owner = advertiser.empty() ? request.advertiser : advertiser;
    if (!request.advertiser.empty() && owner != request.advertiser) continue;
    const size_t before = named.size();
    for (auto [found, end] = by_user.equal_range(user); found != end; ++found) {
      if (is_of(found->second, owner)) named.push_back(found->second);
    }
    if (named.size() > before) continue;
    if (by_user.contains(user)) {
      return NotFound("node {} has no placement for advertiser {}, so nothing was marked",
                      Quoted(user), Quoted(owner));
    }
    unknown.emplace_back(user);
  }
  if (!unknown.empty()) {
    return NotFound(
        "this round has no placement of {}, so nothing was marked; `trueseed placement list` shows "
        "what there is",
        QuotedFew(unknown));
  }
  std::erase_if(named, [&](size_t number) { return !is_of(number, request.advertiser); });
  std::ranges::sort(named);
  named.erase(std::ranges::unique(named).begin(), named.end());
  if (request.correct || HasEnded(request.state)) return named;
  for (const size_t number : named) {
    const Placement& placement = placements_[number];
    if (placement.state <= request.state) continue;
    return WithReason(
        "STEP_BACK",
        FailedPrecondition("node {} is already {} for {}, so it cannot become {}, and nothing was "
                           "marked; if the earlier mark was wrong, add --correct",
                           Quoted(placement.user), NameOf(placement.state),
                           Quoted(terms_.accounts[placement.advertiser].name),
                           NameOf(request.state)));
  }
  return named;
}

std::vector<size_t> Books::NotEnded() const {
  std::vector<size_t> numbers;
  for (size_t number = 0; number < placements_.size(); ++number) {
    if (!HasEnded(placements_[number].state)) numbers.push_back(number);
  }
  return numbers;
}

absl::Status Books::Apply(const BookEntry& entry) {
  const auto damaged = [] { return DataLoss("a round's books are damaged; restore a backup"); };
  if (entry.state < PlacementState::kAssigned || entry.state > PlacementState::kFailed)
    return damaged();
  for (const size_t number : entry.marked) {
    if (number >= placements_.size()) return damaged();
    placements_[number].state = entry.state;
    placements_[number].changed = entry.time;
  }
  for (const Placement& replacement : entry.replacements) {
    if (static_cast<size_t>(replacement.advertiser) >= terms_.accounts.size()) return damaged();
    placements_.emplace_back(replacement).changed = entry.time;
  }
  return absl::OkStatus();
}

// A pooled credit is the fall in an advertiser's share of the pool. Both shares are rounded down as
// the charge was, so credits never add up to more than that, in whatever order they come.
PerAdvertiser<Micros> Books::Owed() const {
  PerAdvertiser<Micros> owed;
  int64_t reports = 0;
  for (const Account& account : terms_.accounts) {
    owed.Add(account.charge);
    reports += account.report.micros.value();
  }
  Micros pool;
  Micros pool_kept;
  for (const Placement& placement : placements_) {
    const Micros kept = IsLost(placement.state) ? Micros() : placement.price;
    if (placement.replacement) {
      owed[placement.advertiser] += kept;
    } else if (terms_.pooled) {
      pool += placement.price;
      pool_kept += kept;
    } else {
      owed[placement.advertiser] += kept - placement.price;
    }
  }
  for (size_t i = 0; const Account& account : terms_.accounts) {
    const int64_t report = account.report.micros.value();
    owed[AdvertiserIndex{i++}] +=
        PartOf(pool_kept, report, reports) - PartOf(pool, report, reports);
  }
  return owed;
}

PerAdvertiser<SeedCount> Books::Kept() const {
  PerAdvertiser<SeedCount> kept(terms_.accounts.size());
  for (const Placement& placement : placements_) {
    if (!IsLost(placement.state)) kept[placement.advertiser] += SeedCount(1);
  }
  return kept;
}

PerAdvertiser<int64_t> Books::Room() const {
  const PerAdvertiser<Micros> owed = Owed();
  const PerAdvertiser<SeedCount> kept = Kept();
  PerAdvertiser<int64_t> room;
  for (const Account& account : terms_.accounts) {
    const AdvertiserIndex advertiser{room.size()};
    room.Add(terms_.money.costs ? (account.report.micros - owed[advertiser]).value()
                                : (account.report.seeds - kept[advertiser]).value());
  }
  return room;
}

absl::Status Books::CheckWithinReports() const {
  for (size_t i = 0; const int64_t room : Room()) {
    const Account& account = terms_.accounts[AdvertiserIndex{i++}];
    if (room >= 0) continue;
    return WithReason(
        "OVER_REPORT",
        FailedPrecondition("that would take {} past its report by {}, since it has been given "
                           "replacements, so nothing was marked; mark one of those as failed first",
                           Quoted(account.name),
                           terms_.money.costs
                               ? Money(-room, terms_.money.currency)
                               : fmt::format("{} seed{}", -room, room == -1 ? "" : "s")));
  }
  return absl::OkStatus();
}

Micros Books::CommissionOn(Micros price) const {
  return PartOf(price, terms_.money.commission_ppm, kWholePpm);
}

Postings Books::PostingsSince(const Books& before, const BookEntry& entry) const {
  Postings postings;
  const PerAdvertiser<Micros> owed = Owed();
  const PerAdvertiser<Micros> owed_before = before.Owed();
  const PerAdvertiser<SeedCount> kept = Kept();
  const PerAdvertiser<SeedCount> kept_before = before.Kept();
  for (size_t i = 0; i < owed.size(); ++i) {
    const AdvertiserIndex advertiser{i};
    if (owed[advertiser] == owed_before[advertiser]) continue;
    postings.adjustments.push_back({advertiser, owed[advertiser] - owed_before[advertiser],
                                    kept[advertiser] - kept_before[advertiser]});
  }
  for (const size_t number : entry.marked) {
    const Micros price = placements_[number].price;
    const bool delivered = entry.state == PlacementState::kDelivered;
    const bool was_delivered = before.placements_[number].state == PlacementState::kDelivered;
    if (delivered == was_delivered || !price.positive()) continue;
    const Micros commission = CommissionOn(price);
    postings.payouts.push_back(
        delivered ? Postings::Payout{number, price - commission, commission}
                  : Postings::Payout{number, commission - price, Micros() - commission});
  }
  return postings;
}

absl::StatusOr<Balance> Books::Settle() const {
  Balance balance;
  for (const Account& account : terms_.accounts) balance.charges += account.charge;
  for (const Placement& placement : placements_) {
    if (placement.replacement) balance.charges += placement.price;
    if (placement.state != PlacementState::kDelivered) continue;
    balance.commission += CommissionOn(placement.price);
    balance.payouts += placement.price - CommissionOn(placement.price);
  }
  Micros owed;
  for (const Micros each : Owed()) owed += each;
  balance.credits = balance.charges - owed;
  balance.rounding = owed - balance.payouts - balance.commission;
  const auto most_lost = static_cast<int64_t>(terms_.pooled ? terms_.accounts.size() : 0);
  if (!balance.rounding.positive() && balance.rounding >= Micros(-most_lost)) return balance;
  return Internal("the books are out by {} micros", balance.rounding.value());
}

}  // namespace trueseed
