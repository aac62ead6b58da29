#include "client/cli/terminal/round_summary.h"

#include <algorithm>

#include "client/cli/terminal/assignment_summary.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

std::string CapText(const v1::Round& round, const v1::Invitation& invitation) {
  return round.costs() ? Money(invitation.cap_micros()) : Count(invitation.cap());
}

void PrintInvitations(const v1::Round& round) {
  std::vector<TableRow> rows = {{"ADVERTISER", "CAP", "REPORT"}};
  for (const v1::Invitation& invitation : round.invitations()) {
    const auto report =
        std::ranges::find(round.reports(), invitation.advertiser(), &v1::Report::advertiser);
    const std::string unseen = invitation.reported() ? "sealed" : "none";
    const bool known = report != round.reports().end();
    rows.push_back({invitation.advertiser(), CapText(round, invitation),
                    !known          ? unseen
                    : round.costs() ? Money(report->amount_micros())
                                    : Count(report->seeds()),
                    invitation.plan()});
    if (!invitation.plan().empty() && rows[0].size() == 3) rows[0].emplace_back("PLAN");
  }
  PrintTable("lrrl", rows);
}

}  // namespace

std::string RoundStateText(const v1::Round& round) {
  return round.held() ? "held" : Word(v1::Round::State_Name(round.state()));
}

absl::Status ShowRound(const Arguments& arguments, const v1::Round& round) {
  return arguments.Show(round, [&] {
    std::vector<TableRow> rows = {{"round", round.name() + ", " + RoundStateText(round)},
                                  {"mechanism", round.mechanism()},
                                  {"commitment", round.commitment()}};
    for (const std::string& retired : round.retired_commitments())
      rows.push_back({"retired commitment", retired});
    if (round.price_micros() > 0)
      rows.push_back({"price", Money(round.price_micros()) + " a seed"});
    if (round.least_micros() > 0) rows.push_back({"least report", Money(round.least_micros())});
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
    AddFees(round.fees(), round.rounding_micros(), rows);
    PrintFacts(rows);
    fmt::print("\n");
    closed ? PrintAssignments(round.assignments(), with_reach) : PrintInvitations(round);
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
  std::vector<TableRow> rows = {
      {quote.report_micros().empty() ? "SEEDS" : "REPORT", "LEAST EXPECTED REACH", "MOST"}};
  for (int seeds = 0; seeds < quote.least_reach_size(); ++seeds)
    rows.push_back(
        {quote.report_micros().empty() ? Count(seeds) : Money(quote.report_micros(seeds)),
         Amount(quote.least_reach(seeds)), Amount(quote.most_reach(seeds))});
  for (size_t i = 0; i < rows.size() && quote.price_micros() > 0; ++i)
    rows[i].push_back(i == 0 ? "COST" : Money(quote.price_micros() * static_cast<int64_t>(i - 1)));
  PrintTable("rrrr", rows);
}

}  // namespace trueseed
