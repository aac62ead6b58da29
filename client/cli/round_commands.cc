#include <absl/time/time.h>
#include <google/protobuf/util/time_util.h>

#include "client/cli/budget_flags.h"
#include "client/cli/commands.h"
#include "client/cli/output_file.h"
#include "client/cli/terminal.h"
#include "client/readers/tables/csv_cell.h"

namespace trueseed {
namespace {

using google::protobuf::util::TimeUtil;

std::string StateOf(const v1::Round& round) {
  return round.held() ? "held" : Word(v1::Round::State_Name(round.state()));
}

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

absl::Status ShowRound(const Arguments& arguments, const v1::Round& round) {
  return arguments.Show(round, [&] {
    std::vector<TableRow> rows = {{"round", round.name() + ", " + StateOf(round)},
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

template <typename Request>
absl::Status SetCloseTime(const Arguments& arguments, Request& request) {
  if (arguments.Has("--close-at") && arguments.Has("--close-in")) {
    return InvalidArgument("give --close-at or --close-in, not both");
  }
  if (arguments.Has("--close-at") &&
      !TimeUtil::FromString(arguments.Text("--close-at"), request.mutable_close_time())) {
    return InvalidArgument(
        "--close-at is {}; give a time with its zone, such as 2031-05-01T12:00:00Z",
        Quoted(arguments.Text("--close-at")));
  }
  if (!arguments.Has("--close-in")) return absl::OkStatus();
  ASSIGN_OR_RETURN(const absl::Duration delay, arguments.Duration("--close-in"));
  *request.mutable_close_time() = TimeUtil::MicrosecondsToTimestamp(
      absl::ToUnixMicros(absl::FromChrono(std::chrono::system_clock::now()) + delay));
  return absl::OkStatus();
}

// An error is left to the opening, which may be a repeat.
bool HasCosts(const Arguments& arguments, const Client& client) {
  const std::string own = arguments.Text("--plan-of");
  v1::GetPlanRequest request;
  request.set_name(own.empty() ? arguments.Text("--plan") : own.substr(own.rfind('=') + 1));
  const auto plan = client.GetPlan(request);
  return plan.ok() && !plan->spec().costs().empty();
}

absl::Status Open(const Arguments& arguments) {
  auto request = Named<v1::OpenRoundRequest>(arguments);
  request.set_plan(arguments.Text("--plan"));
  request.set_mechanism(arguments.Text("--mechanism"));
  ASSIGN_OR_RETURN(const int64_t price, arguments.Micros("--price", "--price-micros"));
  request.set_quotes(arguments.Has("--quotes"));
  request.set_price_micros(price);
  RETURN_IF_ERROR(SetCloseTime(arguments, request));
  ASSIGN_OR_RETURN(const int64_t least, arguments.Micros("--least-amount", "--least-micros"));
  request.set_least_micros(least);
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  ASSIGN_OR_RETURN(const auto caps,
                   ReadBudgets(arguments, "--advertiser", HasCosts(arguments, client)));
  for (const v1::Budget& cap : caps) {
    v1::Invitation& invitation = *request.add_invitations();
    invitation.set_advertiser(cap.advertiser());
    invitation.set_cap(cap.seeds());
    invitation.set_cap_micros(cap.micros());
    invitation.set_plan(cap.plan());
    if (cap.has_appeal()) invitation.set_appeal(cap.appeal());
  }
  ASSIGN_OR_RETURN(const v1::Round round, client.OpenRound(request));
  PrintWarnings(round.warnings());
  return ShowRound(arguments, round);
}

absl::Status Resume(const Arguments& arguments) {
  auto request = Named<v1::ResumeRoundRequest>(arguments);
  RETURN_IF_ERROR(SetCloseTime(arguments, request));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Round round, client.ResumeRound(request));
  return ShowRound(arguments, round);
}

absl::Status Report(const Arguments& arguments) {
  if (arguments.Has("SEEDS") == (arguments.Has("--micros") || arguments.Has("--amount")))
    return InvalidArgument("give either SEEDS, or --amount or --micros");
  v1::SubmitReportRequest request;
  request.set_round(arguments.Text("NAME"));
  request.set_request_id(arguments.Text("--request-id"));
  ASSIGN_OR_RETURN(const int64_t micros, arguments.Micros("--amount", "--micros"));
  request.set_cut_to_cap(arguments.Has("--cut-to-cap"));
  arguments.Has("SEEDS") ? request.set_seeds(arguments.Integer("SEEDS"))
                         : request.set_amount_micros(micros);
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Report report, client.SubmitReport(request));
  PrintWarnings(report.warnings());
  return arguments.Show(report, [&] {
    fmt::print("{} has reported {}{} (revision {})\n", Printable(report.advertiser()),
               report.seeds() == 0 && report.amount_micros() > 0
                   ? Money(report.amount_micros())
                   : fmt::format("{} seeds", report.seeds()),
               report.cut() ? ", cut to its cap" : "", report.revision());
  });
}

absl::Status QuoteRound(const Arguments& arguments) {
  auto request = Named<v1::QuoteRoundRequest>(arguments);
  request.set_advertiser(arguments.Text("--advertiser"));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Quote quote, client.QuoteRound(request));
  return arguments.Show(quote, [&] {
    std::vector<TableRow> rows = {
        {quote.report_micros().empty() ? "SEEDS" : "REPORT", "LEAST EXPECTED REACH", "MOST"}};
    for (int seeds = 0; seeds < quote.least_reach_size(); ++seeds)
      rows.push_back(
          {quote.report_micros().empty() ? Count(seeds) : Money(quote.report_micros(seeds)),
           Amount(quote.least_reach(seeds)), Amount(quote.most_reach(seeds))});
    for (size_t i = 0; i < rows.size() && quote.price_micros() > 0; ++i)
      rows[i].push_back(i == 0 ? "COST"
                               : Money(quote.price_micros() * static_cast<int64_t>(i - 1)));
    PrintTable("rrrr", rows);
  });
}

template <typename Request, absl::StatusOr<v1::Round> (Client::*kCall)(Request) const>
absl::Status CallAndShow(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Round round, (client.*kCall)(Named<Request>(arguments)));
  return ShowRound(arguments, round);
}

absl::Status Result(const Arguments& arguments) {
  const std::string csv_path = arguments.Text("--csv");
  RETURN_IF_ERROR(arguments.CheckOutput("--csv"));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(v1::Round round, client.GetRound(Named<v1::GetRoundRequest>(arguments)));
  if ((round.state() == v1::Round::STATE_OPEN || round.has_pending_figures()) &&
      arguments.Has("--wait")) {
    ASSIGN_OR_RETURN(const Client patient, arguments.ConnectToWait());
    ASSIGN_OR_RETURN(round, patient.WaitForRound(round.name()));
  }
  if (round.state() != v1::Round::STATE_CLOSED) {
    return FailedPrecondition("round {} is {}, so it has no result{}", Quoted(round.name()),
                              StateOf(round),
                              round.state() == v1::Round::STATE_OPEN ? " yet; add --wait" : "");
  }
  if (!csv_path.empty()) {
    std::string csv = round.fees().empty() ? "advertiser,node\n" : "advertiser,node,micros\n";
    for (const v1::Fee& fee : round.fees())
      csv +=
          fmt::format("{},{},{}\n", CsvCell(fee.advertiser()), CsvCell(fee.node()), fee.micros());
    for (const v1::Assignment& assignment : round.assignments()) {
      for (int i = 0; i < assignment.seeds_size() && round.fees().empty(); ++i)
        csv += CsvCell(assignment.advertiser()) + ',' + CsvCell(assignment.seeds(i)) + '\n';
    }
    RETURN_IF_ERROR(WriteOutputFile(csv_path, csv));
  }
  return csv_path == "-" ? absl::OkStatus() : ShowRound(arguments, round);
}

absl::Status ListRounds(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  v1::ListRoundsRequest request;
  if (arguments.Text("--state") == "held") {
    request.set_held(true);
  } else {
    ASSIGN_OR_RETURN(const int state, arguments.Enum("--state", *v1::Round::State_descriptor()));
    request.set_state(static_cast<v1::Round::State>(state));
  }
  ASSIGN_OR_RETURN(const auto list, ListAll(client, &Client::ListRounds, request));
  return arguments.Show(list, [&] {
    std::vector<TableRow> rows = {{"ROUND", "STATE", "MECHANISM", "CLOSING TIME", "CAPS"}};
    for (const v1::Round& round : list.rounds()) {
      Repeated<std::string> caps;
      for (const auto& invitation : round.invitations())
        caps.Add(fmt::format("{}={}", invitation.advertiser(), CapText(round, invitation)));
      rows.push_back({round.name(), StateOf(round), round.mechanism(),
                      round.has_close_time() ? Time(round.close_time()) : "", FirstFew(caps, 4)});
    }
    PrintTable("lllll", rows);
  });
}

absl::Status DeleteRound(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  RETURN_IF_ERROR(client.DeleteRound(Named<v1::DeleteRoundRequest>(arguments)));
  return arguments.ShowDeleted();
}

}  // namespace

void AddRoundCommands(Commands& commands) {
  const Parameter name = {"NAME", Kind::kText, "The round's name", true};
  const Parameter close_at = {"--close-at", Kind::kText,
                              "Close at this time, such as 2031-05-01T12:00:00Z"};
  const Parameter close_in = {"--close-in", Kind::kText,
                              "Close after this long, such as 90s or 2h"};
  commands.push_back(
      {"round open",
       "Invite advertisers to report",
       {"spring --plan launch --advertiser acme=100 --advertiser bolt=50 --close-in 2h"},
       {name,
        MechanismParameter(),
        {"--least-amount", Kind::kText, "Refuse a report above 0 and below this much money"},
        {"--least-micros", Kind::kUnsigned, "The same in millionths"},
        {"--price", Kind::kText, "The price of a seed, such as 2.50, to allow reports in money"},
        {"--price-micros", Kind::kUnsigned, "The same in millionths"},
        {"--quotes", Kind::kFlag, "Let advertisers see what each report could bring"},
        close_at,
        close_in},
       Open});
  AddAmountParameters("--advertiser", "cap", commands.back());
  commands.push_back({"round report",
                      "Report or replace your budget, with an advertiser's token",
                      {"spring 30", "spring --amount 75.50 --cut-to-cap"},
                      {name,
                       {"SEEDS", Kind::kInteger, "How many seeds you can pay for"},
                       {"--amount", Kind::kText, "Or how much money, if the round has a price"},
                       {"--micros", Kind::kUnsigned, "The same in millionths"},
                       {"--cut-to-cap", Kind::kFlag, "If that is above your cap, report the cap"}},
                      Report});
  commands.push_back({"round quote",
                      "Show the least and the most reach to expect from each report",
                      {"spring"},
                      {name, {"--advertiser", Kind::kText, "For the operator: whose"}},
                      QuoteRound});
  commands.push_back({"round close",
                      "Draw the assignment, once and for good",
                      {"spring"},
                      {name},
                      CallAndShow<v1::CloseRoundRequest, &Client::CloseRound>});
  commands.push_back(
      {"round result",
       "Show a closed round's assignments; an advertiser gets only its own",
       {"spring --wait --csv seeds.csv"},
       {name,
        {"--wait", Kind::kFlag, "Wait until the round ends"},
        {"--csv", Kind::kPath, "Write rows `advertiser,node` to this file, or - for the output"}},
       Result});
  commands.push_back({"round get",
                      "Describe a round",
                      {"spring"},
                      {name},
                      CallAndShow<v1::GetRoundRequest, &Client::GetRound>});
  commands.push_back({"round list",
                      "List rounds; an advertiser gets its invitations",
                      {"--state open"},
                      {{"--state", Kind::kText, "open, held, closed or cancelled"}},
                      ListRounds});
  commands.push_back({"round resume",
                      "Go on with a round that a restore has held, under a new commitment",
                      {"spring --close-in 2h"},
                      {name, close_at, close_in},
                      Resume});
  commands.push_back({"round cancel",
                      "End an open round with no draw",
                      {"spring"},
                      {name},
                      CallAndShow<v1::CancelRoundRequest, &Client::CancelRound>});
  commands.push_back(
      {"round delete", "Forget a round that has ended", {"spring"}, {name}, DeleteRound});
}

}  // namespace trueseed
