#include "server/wire/round_messages.h"

#include <algorithm>
#include <optional>

#include "server/base/text.h"
#include "server/wire/sale_messages.h"

namespace trueseed {

Instant InstantOf(const google::protobuf::Timestamp& time) {
  return {time.seconds(), time.nanos()};
}

google::protobuf::Timestamp ToMessage(Instant time) {
  google::protobuf::Timestamp message;
  message.set_seconds(time.seconds);
  message.set_nanos(time.nanos);
  return message;
}

RoundTerms TermsOf(const v1::Round& round) {
  RoundTerms terms = {.name = round.name(),
                      .mechanism = round.mechanism(),
                      .draw_algorithm = round.draw_algorithm(),
                      .plan = round.plan(),
                      .plan_digest = round.plan_digest(),
                      .money = MoneyOf(round),
                      .quotes = round.quotes(),
                      .sharing = SharingOf(round),
                      .stagger_seconds = round.stagger_seconds()};
  if (round.has_create_time()) terms.create_time = InstantOf(round.create_time());
  if (round.has_close_time()) terms.close_time = InstantOf(round.close_time());
  terms.retired_commitments.assign(round.retired_commitments().begin(),
                                   round.retired_commitments().end());
  for (const v1::Invitation& invited : round.invitations()) {
    terms.invitations.Add({invited.advertiser(),
                           CapOf(invited),
                           invited.has_appeal() ? std::optional(invited.appeal()) : std::nullopt,
                           invited.plan(),
                           invited.plan_digest(),
                           invited.category(),
                           invited.turns(),
                           {invited.bans().begin(), invited.bans().end()}});
  }
  for (const v1::BarredUsers& barred : round.barred_users()) {
    terms.sharing.barred.push_back(
        {barred.audience(), barred.round(), {barred.nodes().begin(), barred.nodes().end()}});
  }
  return terms;
}

void SetBarredUsers(const std::vector<BarredUsers>& lists, v1::Round& round) {
  round.clear_barred_users();
  for (const BarredUsers& list : lists) {
    v1::BarredUsers& barred = *round.add_barred_users();
    barred.set_audience(list.audience);
    barred.set_round(list.round);
    barred.mutable_nodes()->Add(list.users.begin(), list.users.end());
  }
}

MoneyTerms MoneyOf(const v1::Round& round) {
  return {round.costs(), Micros(round.price_micros()), Micros(round.least_micros()),
          round.currency(), round.commission_ppm()};
}

Budget CapOf(const v1::Invitation& invitation) {
  return {SeedCount(invitation.cap()), Micros(invitation.cap_micros())};
}

std::vector<RoundReport> ReportsOf(const v1::Round& round) {
  std::vector<RoundReport> reports;
  for (const v1::Report& report : round.reports()) {
    reports.push_back({report.advertiser(),
                       {SeedCount(report.seeds()), Micros(report.amount_micros()), report.cut()},
                       InstantOf(report.update_time()),
                       report.voided()});
  }
  return reports;
}

AdvertiserIndex PlaceOf(const v1::Round& round, const std::string& advertiser) {
  return static_cast<AdvertiserIndex>(
      std::ranges::find(round.invitations(), advertiser, &v1::Invitation::advertiser) -
      round.invitations().begin());
}

std::vector<std::string> PlansOf(const v1::Round& round) {
  std::vector<std::string> names = {round.plan()};
  for (const v1::Invitation& invitation : round.invitations()) {
    if (!invitation.plan().empty()) names.push_back(invitation.plan());
  }
  return names;
}

ReportRequest FromMessage(const v1::SubmitReportRequest& request) {
  ReportRequest report = {.cut_to_cap = request.cut_to_cap()};
  if (request.has_seeds()) report.budget = SeedCount(request.seeds());
  if (request.has_amount_micros()) report.budget = Micros(request.amount_micros());
  return report;
}

void SetBudget(const AcceptedReport& accepted, v1::Report& report) {
  report.set_seeds(static_cast<int>(accepted.seeds.value()));
  report.set_amount_micros(accepted.amount.value());
  report.set_cut(accepted.cut);
}

void SetAdvice(const ReportAdvice& advice, v1::Report& report) {
  for (const std::string& warning : advice.warnings) report.add_warnings(warning);
  report.set_no_seed_chance(advice.no_seed_chance);
}

void SetQuotes(const ReachBounds& quotes, v1::Round& round) {
  for (int i = 0; i < round.reports_size(); ++i) {
    round.mutable_reports(i)->set_least_reach(quotes.least[i]);
    round.mutable_reports(i)->set_most_reach(quotes.most[i]);
  }
}

std::vector<v1::SoldSeed> SeedsWithPrices(const v1::Round& round, const v1::Assignment& part) {
  if (!part.sold_seeds().empty()) return {part.sold_seeds().begin(), part.sold_seeds().end()};
  std::vector<v1::SoldSeed> seeds(part.seeds_size());
  auto fee = round.fees().begin();  // they are in the order of the seeds
  for (int i = 0; i < part.seeds_size(); ++i) {
    fee = std::find_if(fee, round.fees().end(),
                       [&](const v1::Fee& one) { return one.advertiser() == part.advertiser(); });
    seeds[i].set_node(part.seeds(i));
    seeds[i].set_price_micros(fee == round.fees().end() ? round.price_micros() : fee++->micros());
  }
  return seeds;
}

absl::Status CheckClosed(const v1::Round& round) {
  if (round.state() == v1::Round::STATE_CLOSED) return absl::OkStatus();
  return WithReason("ROUND_NOT_CLOSED",
                    FailedPrecondition("round {} {}", Quoted(round.name()),
                                       round.state() == v1::Round::STATE_OPEN
                                           ? "is still open; wait until it closes"
                                           : "was cancelled, and has no draw"));
}

void CopyReach(const v1::Round& from, v1::Round& to) {
  to.set_total_reach(from.total_reach());
  to.set_reach_margin(from.reach_margin());
  to.set_certified_ratio(from.certified_ratio());
  for (int i = 0; i < std::min(from.assignments_size(), to.assignments_size()); ++i) {
    v1::Assignment& part = *to.mutable_assignments(i);
    part.set_reach(from.assignments(i).reach());
    part.set_reach_margin(from.assignments(i).reach_margin());
    part.set_expected_reach(from.assignments(i).expected_reach());
    part.set_reach_deviation(from.assignments(i).reach_deviation());
    if (part.has_reach_beyond_seeds())
      part.set_reach_beyond_seeds(from.assignments(i).reach_beyond_seeds());
    const auto& seeds = from.assignments(i).sold_seeds();
    for (int seed = 0; seed < std::min(seeds.size(), part.sold_seeds_size()); ++seed) {
      part.mutable_sold_seeds(seed)->set_reach(seeds[seed].reach());
      part.mutable_sold_seeds(seed)->set_reach_margin(seeds[seed].reach_margin());
    }
    if (!part.sold_seeds().empty()) SetMicrosPerUser(part);
  }
}

}  // namespace trueseed
