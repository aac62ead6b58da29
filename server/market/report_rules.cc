#include "server/market/report_rules.h"

#include <cmath>

#include "server/base/text.h"
#include "server/wire/round_draw.h"

namespace trueseed {

absl::Status SetBudget(const v1::SubmitReportRequest& request, const v1::Round& round,
                       const v1::Invitation& invitation, v1::Report& report) {
  const int64_t price = round.price_micros();
  if (request.budget_case() == v1::SubmitReportRequest::BUDGET_NOT_SET) {
    return InvalidArgument(
        "the report has neither seeds nor amount_micros; give one, which may be 0");
  }
  if (request.seeds() < 0 || request.amount_micros() < 0)
    return InvalidArgument("the report is negative; give 0 or more");
  if (round.costs() && request.seeds() > 0)
    return InvalidArgument("in this round seeds have their own costs; report an amount of money");
  if (request.has_amount_micros() && price == 0 && !round.costs()) {
    return InvalidArgument("amount_micros needs a round with a price; report seeds instead");
  }
  const int64_t cap = round.costs() ? invitation.cap_micros() : invitation.cap();
  const int64_t budget =
      request.has_seeds() ? request.seeds() : request.amount_micros() / std::max<int64_t>(price, 1);
  if (budget > cap && !request.cut_to_cap()) {
    const auto text = [&](int64_t amount) {
      return round.costs() ? Money(amount) : std::to_string(amount);
    };
    return WithReason(
        "OVER_CAP",
        InvalidArgument(
            "the report is for {}{}, above your cap of {}; lower it, or give --cut-to-cap",
            text(budget), round.costs() ? "" : " seeds", text(cap)));
  }
  const int64_t offered =
      request.has_seeds() ? std::min(budget, cap) * price : request.amount_micros();
  if (offered > 0 && offered < round.least_micros()) {
    return WithReason(
        "BELOW_LEAST",
        InvalidArgument(
            "the report is for {}, below the round's least of {}; raise it, or report 0",
            Money(offered), Money(round.least_micros())));
  }
  report.set_seeds(round.costs() ? 0 : static_cast<int>(std::min(budget, cap)));
  report.set_amount_micros(request.amount_micros());
  report.set_cut(budget > cap);
  return absl::OkStatus();
}

void WarnOfNoSeed(const v1::Round& round, const Sale& sale, v1::Report& report) {
  const int64_t amount = report.amount_micros();
  if (amount == 0) return;
  if (amount < round.price_micros())
    report.add_warnings(fmt::format("{} buys no seed, as one costs {}", Money(amount),
                                    Money(round.price_micros())));
  if (!round.costs()) return;
  const Owner owner = PlaceOf(round, report.advertiser());
  // In whole percent, as further digits would only tell more of the rivals' caps.
  const double percent =
      std::ceil(100 * sale.NoSeedChance(owner, std::min(amount, sale.terms.limits[owner])) - 1e-9);
  if (percent <= 0) return;
  report.set_no_seed_chance(percent / 100);
  report.add_warnings(
      fmt::format("{} has a chance of up to {}% to win no seed{}", Money(amount), percent,
                  round.mechanism() == "lottery" ? ", and is charged even then" : ""));
}

}  // namespace trueseed
