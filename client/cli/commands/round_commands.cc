#include <absl/time/time.h>
#include <google/protobuf/util/time_util.h>

#include "client/cli/arguments/budget_flags.h"
#include "client/cli/commands/commands.h"
#include "client/cli/files/output_file.h"
#include "client/cli/files/seeds_csv.h"
#include "client/cli/terminal/assignment_summary.h"
#include "client/cli/terminal/round_summary.h"
#include "client/cli/terminal/terminal.h"
#include "server/sale/terms.h"

namespace trueseed {
namespace {

using google::protobuf::util::TimeUtil;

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

template <typename Request>
absl::Status SetInvitations(const Arguments& arguments, bool in_money, Request& request) {
  ASSIGN_OR_RETURN(const auto caps, ReadBudgets(arguments, "--advertiser", in_money));
  for (const v1::Budget& cap : caps) {
    v1::Invitation& invitation = *request.add_invitations();
    invitation.set_advertiser(cap.advertiser());
    invitation.set_cap(cap.seeds());
    invitation.set_cap_micros(cap.micros());
    invitation.set_plan(cap.plan());
    if (cap.has_appeal()) invitation.set_appeal(cap.appeal());
    invitation.set_category(cap.category());
    invitation.set_turns(cap.turns());
    *invitation.mutable_bans() = cap.bans();
  }
  return absl::OkStatus();
}

// In millionths.
absl::StatusOr<int> Commission(const Arguments& arguments) {
  constexpr int64_t kMicrosInPpm = 100;
  const std::string text = arguments.Text("--commission");
  if (text.empty() || text == "0") return 0;
  const auto micros = ParseMoney("", text.substr(0, text.size() - 1));
  if (text.ends_with('%') && micros.ok() && *micros % kMicrosInPpm == 0 &&
      *micros <= kWholePpm * kMicrosInPpm)
    return static_cast<int>(*micros / kMicrosInPpm);
  return InvalidArgument(
      "--commission is {}; give a percentage from 0% to 100%, such as 15% or 12.5%, with at most "
      "four decimals",
      Quoted(text));
}

absl::Status Open(const Arguments& arguments) {
  auto request = Named<v1::OpenRoundRequest>(arguments);
  RETURN_IF_ERROR(CheckHasTerms(arguments, "--advertiser"));
  RETURN_IF_ERROR(SetSaleTerms(arguments, request));
  ASSIGN_OR_RETURN(const int64_t price, arguments.Micros("--price", "--price-micros"));
  request.set_quotes(arguments.Has("--quotes"));
  request.set_price_micros(price);
  ASSIGN_OR_RETURN(const int commission, Commission(arguments));
  request.set_commission_ppm(commission);
  request.set_currency(arguments.Text("--currency"));
  if (arguments.Has("--stagger")) {
    ASSIGN_OR_RETURN(const absl::Duration stagger, arguments.Duration("--stagger"));
    request.set_stagger_seconds(absl::ToInt64Seconds(stagger));
    if (request.stagger_seconds() < 1) return InvalidArgument("--stagger must be at least 1s");
  }
  RETURN_IF_ERROR(SetCloseTime(arguments, request));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  RETURN_IF_ERROR(SetInvitations(arguments, HasCosts(arguments, client), request));
  ASSIGN_OR_RETURN(const v1::Round round, client.OpenRound(request));
  PrintWarnings(round.warnings());
  return ShowRound(arguments, round);
}

absl::Status Amend(const Arguments& arguments) {
  auto request = Named<v1::AmendRoundRequest>(arguments);
  RETURN_IF_ERROR(SetCloseTime(arguments, request));
  SetExclusions(arguments, request);
  request.set_mechanism(arguments.Text("--mechanism"));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  ASSIGN_OR_RETURN(const v1::Round before, client.GetRound(Named<v1::GetRoundRequest>(arguments)));
  RETURN_IF_ERROR(SetInvitations(arguments, before.costs(), request));
  if (request.ByteSizeLong() == Named<v1::AmendRoundRequest>(arguments).ByteSizeLong())
    return InvalidArgument("give what to change, such as --close-in, --advertiser or --exclude");
  ASSIGN_OR_RETURN(const v1::Round round, client.AmendRound(request));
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
  return arguments.Show(report, [&] { PrintReport(report); });
}

absl::Status QuoteRound(const Arguments& arguments) {
  auto request = Named<v1::QuoteRoundRequest>(arguments);
  request.set_advertiser(arguments.Text("--advertiser"));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Quote quote, client.QuoteRound(request));
  return arguments.Show(quote, [&] { PrintQuote(quote); });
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
                              RoundStateText(round),
                              round.state() == v1::Round::STATE_OPEN ? " yet; add --wait" : "");
  }
  round.clear_settlement();  // a result never changes
  if (!csv_path.empty()) RETURN_IF_ERROR(WriteOutputFile(csv_path, SeedsCsv(round)));
  return csv_path == "-" ? absl::OkStatus() : ShowRound(arguments, round);
}

absl::Status ListRounds(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  v1::ListRoundsRequest request;
  if (const std::string word = arguments.Text("--state"); word == "held") {
    request.set_held(true);
  } else if (word == "settled" || word == "unsettled") {
    request.set_settled(word == "settled");
  } else {
    ASSIGN_OR_RETURN(const int state, arguments.Enum("--state", *v1::Round::State_descriptor()));
    request.set_state(static_cast<v1::Round::State>(state));
  }
  ASSIGN_OR_RETURN(const auto list, ListAll(client, &Client::ListRounds, request));
  return arguments.Show(list, [&] { PrintRounds(list.rounds()); });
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
       {"spring --plan launch --advertiser acme=100 --advertiser bolt=50 --close-in 2h",
        "w12 --plan priced --amount acme=900 --amount crux=500 --category acme=shoes --category "
        "crux=banks --exclude-round w11"},
       {name,
        MechanismParameter(),
        {"--price", Kind::kText, "The price of a seed, such as 2.50, to allow reports in money"},
        {"--price-micros", Kind::kUnsigned, "The same in millionths"},
        {"--currency", Kind::kText, "The unit of the round's money, such as USD"},
        {"--commission", Kind::kText, "Your part of each delivered seed's price, such as 15%"},
        {"--stagger", Kind::kText,
         "Have half of the seeds post this much later, such as 7d, so that `lift` can measure "
         "their effect"},
        {"--quotes", Kind::kFlag, "Let advertisers see what each report could bring"},
        close_at,
        close_in},
       Open});
  AddAmountParameters("--advertiser", "cap", commands.back());
  AddSharingParameters(commands.back());
  AddLeastParameters(
      "Refuse a report above 0 and below this much money. Under live-draft it is also the most "
      "that a first pick may cost",
      commands.back());
  commands.push_back(
      {"round amend",
       "Move an open round's close, invite advertisers or exclude seeds; reports stay",
       {"spring --close-in 2h", "spring --advertiser crux=20 --category crux=banks"},
       {name,
        close_at,
        close_in,
        {"--mechanism", Kind::kText, "Another mechanism, if the new terms need one"}},
       Amend});
  AddAmountParameters("--advertiser", "cap", commands.back());
  std::erase_if(commands.back().parameters,
                [](const Parameter& parameter) { return parameter.name == "--plan"; });
  AddSharingParameters(commands.back(), /*with_slots=*/false);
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
                      "Show what reach to expect from each report",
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
        {"--csv", Kind::kPath,
         "Write each seed, with its price and reach, to this file, or - for the output"}},
       Result});
  commands.push_back({"round get",
                      "Describe a round",
                      {"spring"},
                      {name},
                      CallAndShow<v1::GetRoundRequest, &Client::GetRound>});
  commands.push_back(
      {"round list",
       "List rounds; an advertiser gets its invitations",
       {"--state open"},
       {{"--state", Kind::kText, "open, held, closed, unsettled, settled or cancelled"}},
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
