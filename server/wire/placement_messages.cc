#include "server/wire/placement_messages.h"

#include <utility>
#include <vector>

#include "server/mechanism/registry.h"
#include "server/sale/round_draw.h"
#include "server/wire/round_messages.h"

namespace trueseed {

static_assert(static_cast<int>(PlacementState::kAssigned) == v1::Placement::STATE_ASSIGNED &&
              static_cast<int>(PlacementState::kFailed) == v1::Placement::State_MAX);

absl::StatusOr<Books> OpeningBooks(const v1::Round& round) {
  const RoundTerms terms = TermsOf(round);
  RETURN_IF_ERROR(CheckDrawAlgorithm(terms));
  ASSIGN_OR_RETURN(const PerAdvertiser<Budget> reports, CountReports(terms, ReportsOf(round)));
  if (round.assignments_size() != round.invitations_size())
    return DataLoss("a closed round lacks assignments; restore a backup");
  BookTerms book_terms = {
      terms.money, round.costs() && TraitsOf(terms.mechanism, terms.draw_algorithm).pools_costs};
  std::vector<Placement> drawn;
  for (const v1::Assignment& part : round.assignments()) {
    const AdvertiserIndex advertiser{book_terms.accounts.size()};
    book_terms.accounts.Add({part.advertiser(), reports[advertiser], Micros(part.spent_micros())});
    for (const v1::SoldSeed& seed : SeedsWithPrices(round, part)) {
      drawn.push_back({.advertiser = advertiser,
                       .user = seed.node(),
                       .price = Micros(seed.price_micros()),
                       .changed = InstantOf(round.end_time())});
    }
  }
  return Books(std::move(book_terms), std::move(drawn));
}

absl::StatusOr<PlacementState> FromMessage(std::string_view what, v1::Placement::State state) {
  if (state != v1::Placement::STATE_UNSPECIFIED && v1::Placement::State_IsValid(state))
    return static_cast<PlacementState>(state);
  return InvalidArgument("{} must be assigned, accepted, delivered, declined or failed", what);
}

absl::StatusOr<MarkRequest> FromMessage(const v1::MarkPlacementsRequest& request) {
  ASSIGN_OR_RETURN(const PlacementState state, FromMessage("state", request.state()));
  MarkRequest marks = {state, {}, request.advertiser(), request.correct()};
  for (const auto& target : request.targets())
    marks.targets.push_back({target.node(), target.advertiser()});
  return marks;
}

v1::Placement ToMessage(const Books& books, const Placement& placement) {
  v1::Placement message;
  message.set_advertiser(books.terms().accounts[placement.advertiser].name);
  message.set_node(placement.user);
  message.set_state(static_cast<v1::Placement::State>(placement.state));
  message.set_price_micros(placement.price.value());
  message.set_replacement(placement.replacement);
  if (placement.changed != Instant()) *message.mutable_update_time() = ToMessage(placement.changed);
  message.set_added_reach(placement.added.reach);
  message.set_added_reach_margin(placement.added.margin);
  return message;
}

v1::Settlement ToMessage(const Balance& balance, Instant time) {
  v1::Settlement message;
  *message.mutable_settle_time() = ToMessage(time);
  message.set_charge_micros(balance.charges.value());
  message.set_credit_micros(balance.credits.value());
  message.set_payout_micros(balance.payouts.value());
  message.set_commission_micros(balance.commission.value());
  message.set_rounding_micros(balance.rounding.value());
  return message;
}

}  // namespace trueseed
