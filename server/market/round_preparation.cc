#include "server/market/round_preparation.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>
#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <set>
#include <utility>

#include "server/base/currency.h"
#include "server/market/plumbing/resources.h"
#include "server/mechanism/registry.h"
#include "server/sale/sharing.h"
#include "server/wire/round_messages.h"

namespace trueseed {
namespace {

using Names = google::protobuf::RepeatedPtrField<std::string>;

void AddNewNames(const Names& more, Names& names) {
  std::set<std::string> known(names.begin(), names.end());
  for (const std::string& name : more) {
    if (known.insert(name).second) *names.Add() = name;
  }
}

// Whether a request for an advertiser who is invited asks for nothing but what it has.
bool RepeatsInvitation(const v1::Invitation& asked, const v1::Invitation& has) {
  const auto has_ban = [&](const std::string& ban) {
    return std::ranges::count(has.bans(), ban) > 0;
  };
  return asked.cap() == has.cap() && asked.cap_micros() == has.cap_micros() &&
         (!asked.has_appeal() || asked.appeal() == has.appeal()) &&
         (asked.plan().empty() || asked.plan() == has.plan()) &&
         (asked.category().empty() || asked.category() == has.category()) &&
         (asked.turns() == 0 || asked.turns() == has.turns()) &&
         std::ranges::all_of(asked.bans(), has_ban);
}

void Invite(v1::Invitation invitation, PreparedRound& prepared) {
  invitation.clear_reported();
  invitation.clear_plan_digest();
  invitation.DiscardUnknownFields();
  prepared.newcomers.push_back(invitation.advertiser());
  *prepared.record.mutable_round()->add_invitations() = std::move(invitation);
}

}  // namespace

absl::Status CheckCloseTime(const google::protobuf::Timestamp& time) {
  using google::protobuf::util::TimeUtil;
  const bool valid = time.seconds() >= 0 && time.seconds() <= TimeUtil::kTimestampMaxSeconds &&
                     time.nanos() >= 0 && time.nanos() < 1'000'000'000;
  if (valid && time > Now()) return absl::OkStatus();
  return InvalidArgument("close_time is not in the future; the server's time is {}",
                         TimeUtil::ToString(Now()));
}

absl::StatusOr<PreparedRound> RoundPreparation::ForOpening(const v1::OpenRoundRequest& request,
                                                           const StopCheck& stop) {
  RETURN_IF_ERROR(CheckPrice(Micros(request.price_micros())));
  constexpr int64_t kLongestStagger = int64_t{366} * 24 * 3600;
  if (request.stagger_seconds() < 0 || request.stagger_seconds() > kLongestStagger)
    return InvalidArgument("the stagger is {} seconds; give up to a year",
                           request.stagger_seconds());
  PreparedRound prepared;
  prepared.record.set_auto_mechanism(IsAuto(request.mechanism()));
  v1::Round& round = *prepared.record.mutable_round();
  round.set_name(request.name());
  round.set_state(v1::Round::STATE_OPEN);
  round.set_plan(request.plan());
  round.set_mechanism(request.mechanism());
  round.set_least_micros(request.least_micros());
  round.set_quotes(request.quotes());
  round.set_price_micros(request.price_micros());
  round.set_currency(absl::AsciiStrToUpper(request.currency()));
  round.set_commission_ppm(request.commission_ppm());
  round.set_stagger_seconds(request.stagger_seconds());
  round.set_slots(request.slots());
  AddNewNames(request.excluded_audiences(), *round.mutable_excluded_audiences());
  AddNewNames(request.excluded_rounds(), *round.mutable_excluded_rounds());
  for (const v1::Invitation& invitation : request.invitations()) Invite(invitation, prepared);
  if (request.has_close_time()) {
    RETURN_IF_ERROR(CheckCloseTime(request.close_time()));
    *round.mutable_close_time() = request.close_time();
  }
  RETURN_IF_ERROR(Complete(prepared, /*new_ladders=*/true, stop));
  return prepared;
}

absl::StatusOr<PreparedRound> RoundPreparation::ForAmending(const storage::v1::RoundRecord& before,
                                                            const v1::AmendRoundRequest& request,
                                                            const StopCheck& stop) {
  const v1::Round& old = before.round();
  PreparedRound prepared = {before};
  v1::Round& round = *prepared.record.mutable_round();
  AddNewNames(request.excluded_audiences(), *round.mutable_excluded_audiences());
  AddNewNames(request.excluded_rounds(), *round.mutable_excluded_rounds());
  const std::vector<std::string> plans = PlansOf(old);
  bool new_ladders = false;
  for (const v1::Invitation& asked : request.invitations()) {
    const auto has =
        std::ranges::find(old.invitations(), asked.advertiser(), &v1::Invitation::advertiser);
    if (has == old.invitations().end()) {
      Invite(asked, prepared);
      new_ladders |= !asked.plan().empty() && std::ranges::count(plans, asked.plan()) == 0;
    } else if (!RepeatsInvitation(asked, *has)) {
      return InvalidArgument(
          "advertiser {} is invited already, and its terms cannot change, as it may have reported "
          "under them; cancel the round and open another",
          Quoted(asked.advertiser()));
    }
  }
  if (request.has_close_time() && request.close_time() != old.close_time()) {
    RETURN_IF_ERROR(CheckCloseTime(request.close_time()));
    *round.mutable_close_time() = request.close_time();
  }
  if (!request.mechanism().empty()) {
    prepared.record.set_auto_mechanism(IsAuto(request.mechanism()));
    round.set_mechanism(request.mechanism());
  }
  if (round.SerializeAsString() == old.SerializeAsString()) return prepared;
  if (prepared.record.auto_mechanism()) round.clear_mechanism();
  const absl::Status status = Complete(prepared, new_ladders, stop);
  const bool kept_mechanism = request.mechanism().empty() && !before.auto_mechanism();
  if (absl::IsInvalidArgument(status) && kept_mechanism &&
      MessageOf(status).starts_with("mechanism"))
    return At("the round keeps its mechanism unless --mechanism gives another", status);
  RETURN_IF_ERROR(status);
  if (round.mechanism() != old.mechanism()) {
    prepared.warnings.push_back(
        fmt::format("the mechanism changes from {} to {}; tell those who have reported",
                    old.mechanism(), round.mechanism()));
  }
  return prepared;
}

absl::Status RoundPreparation::Complete(PreparedRound& prepared, bool new_ladders,
                                        const StopCheck& stop) {
  v1::Round& round = *prepared.record.mutable_round();
  const bool is_new = round.commitment().empty();
  round.set_draw_algorithm(kDrawAlgorithm);
  RoundTerms terms = TermsOf(round);
  ASSIGN_OR_RETURN(prepared.plans, sales_.Load(terms.plan, terms.invitations));
  RETURN_IF_ERROR(
      sales_.FindBarredUsers(prepared.plans, terms.invitations, new_ladders, terms.sharing));
  SetBarredUsers(terms.sharing.barred, round);
  // Whatever the caps allow is allowed for any reports within them.
  ASSIGN_OR_RETURN(const LoadedSale loaded, sales_.Unsampled(round));
  const Sale& sale = loaded.sale;
  for (const std::string& name : prepared.newcomers)
    RETURN_IF_ERROR(accounts_.CheckInvitable(name));
  prepared.plans = loaded.plans;
  round.set_plan(loaded.plans[0]->record.name());
  round.set_plan_digest(loaded.plans[0]->record.digest());
  for (int i = 0; i < round.invitations_size() && sale.own_plans(); ++i) {
    round.mutable_invitations(i)->set_plan(loaded.plans[i]->record.name());
    round.mutable_invitations(i)->set_plan_digest(loaded.plans[i]->record.digest());
  }
  round.set_mechanism(std::string(sale.mechanism()));
  round.set_costs(sale.priced());
  if (is_new) round.set_least_micros(sale.least().value());  // later, it could refuse a past report
  RETURN_IF_ERROR(CheckMoney(TermsOf(round)));
  if (sale.NeedsSample()) RETURN_IF_ERROR(sales_.ForRound(round, stop).status());

  prepared.warnings = sale.Warnings();
  if (!round.currency().empty() && !IsKnownCurrency(round.currency())) {
    prepared.warnings.push_back(
        fmt::format("{} is not a currency that trueseed knows, so its totals are shown with two "
                    "decimals; check "
                    "the spelling",
                    round.currency()));
  }
  std::ranges::move(CategoryWarnings(terms.invitations), std::back_inserter(prepared.warnings));
  if (const auto warning = StaggerWarning(round, loaded.plans))
    prepared.warnings.push_back(*warning);
  prepared.double_sales = DoubleSales(round, loaded.plans);
  prepared.double_sales.Look(context_.store, sales_);
  std::ranges::move(GraphWarnings(round, loaded.plans, graphs_),
                    std::back_inserter(prepared.warnings));
  return absl::OkStatus();
}

absl::Status RoundPreparation::CheckCurrent(const PreparedRound& prepared) {
  const RoundTerms terms = TermsOf(prepared.record.round());
  ASSIGN_OR_RETURN(const LoadedPlans plans, sales_.Load(terms.plan, terms.invitations));
  for (size_t i = 0; i < plans.size(); ++i) {
    if (plans[i]->record.digest() != prepared.plans[i]->record.digest())
      return Aborted("plan {} was replaced; try again", Quoted(plans[i]->record.name()));
  }
  for (const std::string& name : prepared.newcomers)
    RETURN_IF_ERROR(accounts_.CheckInvitable(name));
  return absl::OkStatus();
}

void RoundPreparation::AddWarnings(const PreparedRound& prepared, v1::Round& response) {
  response.mutable_warnings()->Add(prepared.warnings.begin(), prepared.warnings.end());
  if (prepared.plans.empty()) return;
  DoubleSales double_sales = prepared.double_sales;
  double_sales.Look(context_.store, sales_);
  if (const auto warning = double_sales.Warning()) response.add_warnings(*warning);
}

}  // namespace trueseed
