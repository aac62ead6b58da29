#include "server/sale/report_rules.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "server/base/text.h"

namespace trueseed {
namespace {

std::string InCurrency(Micros amount) { return Money(amount.value()); }

absl::Status OverCap(const std::string& report, const std::string& cap) {
  return WithReason(
      "OVER_CAP",
      InvalidArgument("the report is for {}, above your cap of {}; lower it, or give --cut-to-cap",
                      report, cap));
}

}  // namespace

absl::StatusOr<AcceptedReport> AcceptReport(const MoneyTerms& money, Budget cap,
                                            const ReportRequest& request) {
  const auto* const in_seeds = std::get_if<SeedCount>(&request.budget);
  const auto* const in_money = std::get_if<Micros>(&request.budget);
  if (in_seeds == nullptr && in_money == nullptr) {
    return InvalidArgument(
        "the report has neither seeds nor amount_micros; give one, which may be 0");
  }
  SeedCount seeds = in_seeds != nullptr ? *in_seeds : SeedCount();
  AcceptedReport report = {.amount = in_money != nullptr ? *in_money : Micros()};
  if (seeds.negative() || report.amount.negative())
    return InvalidArgument("the report is negative; give 0 or more");
  if (money.costs) {
    if (seeds.positive())
      return InvalidArgument("in this round seeds have their own costs; report an amount of money");
    report.cut = report.amount > cap.micros;
    if (report.cut && !request.cut_to_cap)
      return OverCap(InCurrency(report.amount), InCurrency(cap.micros));
  } else {
    if (in_money != nullptr) {
      if (!money.price.positive())
        return InvalidArgument("amount_micros needs a round with a price; report seeds instead");
      seeds = SeedsFor(report.amount, money.price);
    }
    report.cut = seeds > cap.seeds;
    if (report.cut && !request.cut_to_cap)
      return OverCap(fmt::format("{} seeds", seeds.value()), std::to_string(cap.seeds.value()));
    report.seeds = std::min(seeds, cap.seeds);
  }
  const Micros offered = in_money != nullptr ? report.amount : PriceOf(report.seeds, money.price);
  if (offered.positive() && offered < money.least) {
    return WithReason(
        "BELOW_LEAST",
        InvalidArgument(
            "the report is for {}, below the round's least of {}; raise it, or report 0",
            InCurrency(offered), InCurrency(money.least)));
  }
  return report;
}

bool IsAllowed(const MoneyTerms& money, Budget cap, const AcceptedReport& report) {
  const auto [seeds, amount, cut] = report;
  if (amount.negative() || seeds.negative() || seeds > cap.seeds) return false;
  // A forged price can be any number.
  const __int128_t offered = amount.positive()
                                 ? amount.value()
                                 : static_cast<__int128_t>(money.price.value()) * seeds.value();
  if (offered > 0 && offered < money.least.value()) return false;
  if (money.costs) return cut == (amount > cap.micros);
  if (cut && seeds != cap.seeds) return false;
  if (!amount.positive()) return true;
  if (!money.price.positive()) return false;
  return cut ? SeedsFor(amount, money.price) > seeds : SeedsFor(amount, money.price) == seeds;
}

Budget CountedAs(const MoneyTerms& money, Budget cap, const AcceptedReport& report) {
  if (money.costs) return {.micros = std::min(report.amount, cap.micros)};
  return {.seeds = report.seeds};
}

ReportAdvice AdviseAtPrice(Micros price, Micros amount) {
  if (!amount.positive() || amount >= price) return {};
  return {{fmt::format("{} buys no seed, as one costs {}", InCurrency(amount), InCurrency(price))}};
}

ReportAdvice AdviseWithCosts(const Sale& sale, AdvertiserIndex advertiser, Micros amount) {
  if (!amount.positive()) return {};
  const Micros counted = std::min(amount, sale.limit(advertiser).micros);
  // In whole percent, as further digits would only tell more of the rivals' caps.
  const double percent = std::ceil(100 * sale.NoSeedChance(advertiser, counted) - 1e-9);
  if (percent <= 0) return {};
  return {{fmt::format("{} has a chance of up to {}% to win no seed{}", InCurrency(amount), percent,
                       sale.traits().pools_costs ? ", and is charged even then" : "")},
          percent / 100};
}

}  // namespace trueseed
