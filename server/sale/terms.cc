#include "server/sale/terms.h"

#include <algorithm>

#include "server/base/currency.h"
#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/mechanism/registry.h"

namespace trueseed {

bool HasOwnPlans(const Participants& participants) {
  return std::ranges::any_of(participants,
                             [](const Participant& each) { return !each.plan.empty(); });
}

std::map<std::string_view, AdvertiserIndex> IndexByName(const Participants& participants) {
  std::map<std::string_view, AdvertiserIndex> indexes;
  for (size_t i = 0; const Participant& each : participants)
    indexes.try_emplace(each.name, AdvertiserIndex{i++});
  return indexes;
}

absl::Status CheckAdvertiserLabel(std::string_view label) {
  constexpr size_t kLongest = 256;
  if (!label.empty() && label.size() <= kLongest) return absl::OkStatus();
  return InvalidArgument("advertiser {} needs a name of 1 to {} bytes", Quoted(label), kLongest);
}

absl::StatusOr<double> CheckAppeal(std::string_view advertiser, std::optional<double> given,
                                   bool additive) {
  if (!given) return 1.0;
  if (additive) {
    return InvalidArgument(
        "the appeal of {} has no effect, as only adoption overlap has contests; leave it out, or "
        "use a plan with that rule",
        Quoted(advertiser));
  }
  if (*given >= 0.001 && *given <= 1000) return *given;
  return InvalidArgument("the appeal of {} is {}; give a number from 0.001 to 1000",
                         Quoted(advertiser), *given);
}

absl::Status CheckPrice(Micros price) {
  constexpr Micros kMaxPrice(INT64_MAX / (kMaxSeeds + 1));
  if (!price.negative() && price <= kMaxPrice) return absl::OkStatus();
  return InvalidArgument("price_micros is {}; give a number from 1 to {}, or none", price.value(),
                         kMaxPrice.value());
}

absl::Status CheckMoney(const RoundTerms& terms) {
  const MoneyTerms& money = terms.money;
  if (!money.currency.empty() && !IsCurrencyCode(money.currency)) {
    return InvalidArgument("the currency is {}; give a code of three letters, such as USD",
                           Quoted(money.currency));
  }
  if (money.commission_ppm < 0 || money.commission_ppm > kWholePpm)
    return InvalidArgument("the commission must be from 0% to 100%, which is {} ppm", kWholePpm);
  if (money.costs && money.price.positive())
    return InvalidArgument("the plan's seeds have their own costs; leave the price out");
  if (money.least.negative() ||
      (money.least.positive() && !money.costs && !money.price.positive())) {
    return InvalidArgument(
        "a least report must be above 0, and needs a price or a plan with costs");
  }
  for (const Participant& invited : terms.invitations) {
    const Micros cap =
        money.costs ? invited.limit.micros : PriceOf(invited.limit.seeds, money.price);
    if (cap.positive() && cap < money.least) {
      return InvalidArgument("the cap of {} is below the least report, which is {}",
                             Quoted(invited.name), Money(money.least.value()));
    }
  }
  return absl::OkStatus();
}

absl::Status CheckDrawAlgorithm(const RoundTerms& terms) {
  if (FindDrawAlgorithm(terms.draw_algorithm) != nullptr) return absl::OkStatus();
  return FailedPrecondition("round {} uses draw algorithm {}, which needs a newer trueseed",
                            Quoted(terms.name), terms.draw_algorithm);
}

}  // namespace trueseed
