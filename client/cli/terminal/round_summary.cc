#include "client/cli/terminal/round_summary.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

#include <algorithm>

#include "client/cli/terminal/assignment_summary.h"
#include "client/cli/terminal/placement_summary.h"
#include "server/base/currency.h"
#include "server/base/text.h"
#include "server/sale/stagger.h"

namespace trueseed {
namespace {

std::string CapText(const v1::Round& round, const v1::Invitation& invitation) {
  return round.costs() ? Money(invitation.cap_micros(), round.currency()) : Count(invitation.cap());
}

void PrintInvitations(const v1::Round& round) {
  using Invited = const v1::Invitation&;
  struct Column {
    const char* heading;
    std::string (*text)(Invited invited);
  };
  std::vector<Column> columns = {
      {"PLAN", [](Invited invited) { return invited.plan(); }},
      {"CATEGORY", [](Invited invited) { return invited.category(); }},
      {"TURNS", [](Invited invited) { return invited.turns() > 0 ? Count(invited.turns()) : ""; }},
      {"BANS", [](Invited invited) { return FirstFew(invited.bans()); }}};
  std::erase_if(columns, [&](const Column& column) {
    return std::ranges::all_of(round.invitations(),
                               [&](Invited invited) { return column.text(invited).empty(); });
  });
  std::vector<TableRow> rows = {{"ADVERTISER", "CAP", "REPORT"}};
  for (const Column& column : columns) rows[0].emplace_back(column.heading);
  for (Invited invitation : round.invitations()) {
    const auto report =
        std::ranges::find(round.reports(), invitation.advertiser(), &v1::Report::advertiser);
    const std::string unseen = invitation.reported() ? "sealed" : "none";
    const bool known = report != round.reports().end();
    rows.push_back({invitation.advertiser(), CapText(round, invitation),
                    !known          ? unseen
                    : round.costs() ? Money(report->amount_micros(), round.currency())
                                    : Count(report->seeds())});
    for (const Column& column : columns) rows.back().push_back(column.text(invitation));
  }
  PrintTable("lrrllll", rows);
}

void AddSharing(const v1::Round& round, std::vector<TableRow>& rows) {
  if (round.slots() > 1) rows.push_back({"slots", Count(round.slots()) + " for each seed"});
  for (const v1::BarredUsers& list : round.barred_users()) {
    const bool is_round = list.audience().empty();
    const bool for_all =
        is_round || std::ranges::count(round.excluded_audiences(), list.audience()) > 0;
    rows.push_back(
        {for_all ? "excluded" : "banned by some",
         fmt::format("{} {}: {} of the seeds", is_round ? "round" : "audience",
                     is_round ? list.round() : list.audience(), Count(list.nodes_size()))});
  }
}

void AddStagger(const v1::Round& round, std::vector<TableRow>& rows) {
  if (round.stagger_seconds() == 0) return;
  if (round.state() != v1::Round::STATE_CLOSED) {
    rows.push_back(
        {"stagger", fmt::format("half of the seeds post {} after the close",
                                absl::FormatDuration(absl::Seconds(round.stagger_seconds())))});
    return;
  }
  google::protobuf::Timestamp later = round.end_time();
  later.set_seconds(later.seconds() + round.stagger_seconds());
  rows.push_back(
      {"later seeds", fmt::format("post from {}; --csv lists them, and `lift --round {}` says "
                                  "what the trial could detect",
                                  Time(later), round.name())});
  Repeated<std::string> small;
  for (const v1::Assignment& part : round.assignments()) {
    if (!part.seeds().empty() && part.seeds_size() < kLeastStaggeredSeeds)
      *small.Add() = part.advertiser();
  }
  if (!small.empty()) rows.push_back({"too few seeds", "to detect any lift: " + FirstFew(small)});
}

}  // namespace

std::string RoundStateText(const v1::Round& round) {
  if (round.has_settlement()) return "settled";
  return round.held() ? "held" : Word(v1::Round::State_Name(round.state()));
}

absl::Status ShowRound(const Arguments& arguments, const v1::Round& round) {
  return arguments.Show(round, [&] {
    std::vector<TableRow> rows = {{"round", round.name() + ", " + RoundStateText(round)},
                                  {"mechanism", round.mechanism()},
                                  {"commitment", round.commitment()}};
    for (const std::string& retired : round.retired_commitments())
      rows.push_back({"retired commitment", retired});
    if (!round.currency().empty()) rows.push_back({"currency", round.currency()});
    if (round.commission_ppm() > 0)
      rows.push_back({"commission", fmt::format("{}%", round.commission_ppm() / 1e4)});
    if (round.price_micros() > 0)
      rows.push_back({"price", Money(round.price_micros(), round.currency()) + " a seed"});
    if (round.least_micros() > 0)
      rows.push_back({"least report", Money(round.least_micros(), round.currency())});
    AddSharing(round, rows);
    AddStagger(round, rows);
    AddRanOut(round.assignments(), rows);
    if (round.quotes()) rows.push_back({"quotes", "see `round quote`"});
    if (round.has_close_time()) rows.push_back({"closing time", Time(round.close_time())});
    const bool closed = round.state() == v1::Round::STATE_CLOSED;
    const bool with_reach = !round.pending_figures().reach();
    if (round.has_pending_figures())
      rows.push_back({"figures", PendingText(round.pending_figures())});
    if (const std::string voided = VoidedText(round); !voided.empty())
      rows.push_back({"voided reports", voided});
    if (closed && with_reach && !round.plan().empty())
      AddTotals(round.total_reach(), round.reach_margin(), round.certified_ratio(), rows);
    AddFees(round.fees(), round.rounding_micros(), rows, round.currency());
    if (round.has_settlement())
      AddSettlement(round.settlement(), !round.plan().empty(), round.currency(), rows);
    PrintFacts(rows);
    fmt::print("\n");
    closed ? PrintAssignments(round.assignments(), with_reach, round.currency())
           : PrintInvitations(round);
  });
}

void PrintRounds(const Repeated<v1::Round>& rounds) {
  std::vector<TableRow> rows = {{"ROUND", "STATE", "MECHANISM", "CLOSING TIME", "CAPS"}};
  for (const v1::Round& round : rounds) {
    Repeated<std::string> caps;
    for (const auto& invitation : round.invitations())
      caps.Add(fmt::format("{}={}", invitation.advertiser(), CapText(round, invitation)));
    rows.push_back({round.name(), RoundStateText(round), round.mechanism(),
                    round.has_close_time() ? Time(round.close_time()) : "", FirstFew(caps, 4)});
  }
  PrintTable("lllll", rows);
}

void PrintReport(const v1::Report& report) {
  fmt::print("{} has reported {}{} (revision {})\n", Printable(report.advertiser()),
             report.seeds() == 0 && report.amount_micros() > 0
                 ? Money(report.amount_micros())
                 : fmt::format("{} seed{}", report.seeds(), report.seeds() == 1 ? "" : "s"),
             report.cut() ? ", cut to its cap" : "", report.revision());
}

void PrintQuote(const v1::Quote& quote) {
  const bool in_money = !quote.report_micros().empty();
  std::vector<TableRow> rows = {{in_money ? "REPORT" : "SEEDS"}};
  for (int step = 0; step < quote.least_reach_size(); ++step)
    rows.push_back({in_money ? Money(quote.report_micros(step)) : Count(step)});
  const auto add = [&](const std::string& heading, const auto& reaches) {
    rows[0].push_back(heading);
    for (size_t row = 1; const double reach : reaches) rows.at(row++).push_back(Amount(reach));
  };
  if (quote.cases().empty()) {
    add("LEAST EXPECTED REACH", quote.least_reach());
    add("MOST", quote.most_reach());
  } else {
    fmt::print("Expected reach, by what the others report. These are cases, and not bounds.\n\n");
  }
  for (const v1::Quote::Case& one : quote.cases())
    add(absl::AsciiStrToUpper(absl::StrReplaceAll(one.name(), {{"-", " "}})), one.expected_reach());
  for (size_t i = 0; i < rows.size() && quote.price_micros() > 0; ++i)
    rows[i].push_back(i == 0 ? "COST" : Money(quote.price_micros() * static_cast<int64_t>(i - 1)));
  PrintTable(std::string(rows[0].size(), 'r'), rows);
}

}  // namespace trueseed
