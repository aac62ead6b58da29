// The commands that give evidence about a mechanism or a round.

#include <absl/strings/ascii.h>
#include <absl/strings/str_join.h>
#include <google/protobuf/util/json_util.h>

#include "client/cli/arguments/budget_flags.h"
#include "client/cli/commands/commands.h"
#include "client/cli/files/output_file.h"
#include "client/cli/pages/round_page.h"
#include "client/cli/terminal/assignment_summary.h"
#include "server/base/files.h"
#include "server/mechanism/registry.h"
#include "server/wire/transcript.h"

namespace trueseed {
namespace {

// A long curve is shown at about a dozen reports, among them its end and those of its lie.
void PrintCurves(const std::string& mechanism, bool truthful, const Repeated<v1::Curve>& curves) {
  PrintFacts(
      {{"mechanism", mechanism}, {"truthful", truthful ? "yes: no lower report pays here" : "no"}});
  for (const v1::Curve& curve : curves) {
    const v1::Lie& lie = curve.lie();
    const auto text = [&](int report) {
      return curve.report_micros().empty() ? Count(report) : Money(curve.report_micros(report));
    };
    fmt::print("\n{}", Printable(curve.advertiser()));
    if (curve.has_lie()) {
      fmt::print(": with a budget of {}, reporting {} gains {}", text(lie.budget()),
                 text(lie.report()), Amount(lie.gain()));
    }
    fmt::print("\n");
    std::vector<TableRow> rows = {{"REPORT", "EXPECTED REACH", "MARGIN"}};
    const int last = curve.expected_reach_size() - 1;
    for (int report = 0; report <= last; ++report) {
      if (report % (1 + last / 12) == 0 || report == last || report == lie.budget() ||
          report == lie.report()) {
        rows.push_back({text(report), Amount(curve.expected_reach(report)),
                        "± " + Amount(curve.reach_margin(report))});
      }
    }
    PrintTable("rrr", rows);
  }
}

absl::Status Audit(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const auto request, BudgetRequest<v1::AuditRequest>(arguments));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::AuditResponse audit, client.Audit(request));
  return arguments.Show(audit,
                        [&] { PrintCurves(audit.mechanism(), audit.truthful(), audit.curves()); });
}

absl::Status AuditRound(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::RoundAudit audit,
                   client.AuditRound(Named<v1::AuditRoundRequest>(arguments)));
  return arguments.Show(
      audit, [&] { PrintCurves(audit.round().mechanism(), audit.truthful(), audit.curves()); });
}

absl::Status Page(const Arguments& arguments) {
  const std::string path = arguments.Text("--output");
  RETURN_IF_ERROR(arguments.CheckOutput("--output"));
  const auto finish = [&](const std::string& page, const v1::RoundAudit& source) {
    RETURN_IF_ERROR(WriteOutputFile(path, page));
    if (path == "-") return absl::OkStatus();
    return arguments.Show(source, [&] { fmt::print("wrote {}\n", Printable(path)); });
  };
  // An audit needs the sample that such a round is waiting for.
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Round round, client.GetRound(Named<v1::GetRoundRequest>(arguments)));
  v1::ListPlacementsRequest list;
  list.set_round(round.name());
  ASSIGN_OR_RETURN(const auto now, ListAll(client, &Client::ListPlacements, list));
  if (round.pending_figures().reach() && !round.pending_figures().failure().empty()) {
    Notice(PendingText(round.pending_figures()));
    v1::RoundAudit partial;
    *partial.mutable_round() = round;
    return finish(PendingRoundPage(round, now.placements()), partial);
  }
  ASSIGN_OR_RETURN(const v1::RoundAudit audit,
                   client.AuditRound(Named<v1::AuditRoundRequest>(arguments)));
  return finish(RoundPage(audit, now.placements()), audit);
}

absl::StatusOr<v1::RoundTranscript> TranscriptFrom(const Arguments& arguments) {
  if (!arguments.Has("--transcript")) {
    ASSIGN_OR_RETURN(const Client client, arguments.Connect());
    return client.GetRoundTranscript(Named<v1::GetRoundTranscriptRequest>(arguments));
  }
  const std::string path = arguments.Text("--transcript");
  ASSIGN_OR_RETURN(const std::string json, ReadTrimmedFile(path));
  v1::RoundTranscript transcript;
  google::protobuf::util::JsonParseOptions options;
  options.ignore_unknown_fields = true;
  if (!google::protobuf::util::JsonStringToMessage(json, &transcript, options).ok()) {
    return InvalidArgument("{} is not a transcript as `round verify --save` writes it, in UTF-8",
                           path);
  }
  if (transcript.round().name() == arguments.Text("NAME")) return transcript;
  return InvalidArgument("{} is the transcript of round {}", path,
                         Quoted(transcript.round().name()));
}

void PrintVerification(const v1::RoundVerification& verification, const v1::Round& round) {
  const bool sampled = TraitsOf(round.mechanism(), round.draw_algorithm()).needs_sample;
  const bool whole = verification.uncommitted_terms().empty();
  std::vector<TableRow> rows = {
      {"round", verification.name() + ", verified"},
      {"commitment",
       verification.commitment() + " matches the secret" + (whole ? " and the terms" : "")},
      {"plan", verification.plan_digest() + " matches the ladder"},
      {"draw", fmt::format("algorithm {} gives the same {} again", verification.draw_algorithm(),
                           sampled ? "seeds and charges" : "result")}};
  if (!whole) {
    rows.push_back({"not covered",
                    "an earlier release committed to the secret alone, so compare these with what "
                    "was announced: " +
                        absl::StrJoin(verification.uncommitted_terms(), ", ")});
  }
  if (!verification.voided_advertisers().empty())
    rows.push_back({"voided reports", VoidedText(round)});
  if (verification.has_pending_figures())
    rows.push_back({"figures", PendingText(verification.pending_figures())});
  PrintFacts(rows);
}

// The replay runs here, so that it does not rest on the server's word.
absl::Status Verify(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const v1::RoundTranscript transcript, TranscriptFrom(arguments));
  if (arguments.Has("--save"))
    RETURN_IF_ERROR(
        WriteOutputFile(arguments.Text("--save"), ToJson(transcript) + '\n', Privacy::kSecret));
  const v1::Round& round = transcript.round();
  const std::string given = absl::AsciiStrToLower(arguments.Text("--commitment"));
  if (arguments.Has("--commitment") && given != round.commitment()) {
    return DataLoss(
        "the round's commitment is not the one given{}",
        std::ranges::count(round.retired_commitments(), given) == 0
            ? ""
            : ", which it lists as retired by `round resume` or `round amend`; give the "
              "one that was published then");
  }
  ASSIGN_OR_RETURN(const v1::RoundVerification verification, VerifyTranscript(transcript));
  return arguments.Show(verification, [&] { PrintVerification(verification, round); });
}

}  // namespace

void AddAuditCommands(Commands& commands) {
  const Parameter name = {"NAME", Kind::kText, "The round's name", true};
  commands.push_back({"audit",
                      "Show what each advertiser could expect from each lower report",
                      {"--plan launch --budget acme=30 --budget bolt=20 --mechanism dictator"},
                      {{"--mechanism", Kind::kText,
                        "As in allocate; or dictator, round-robin, smallest-first, largest-first"}},
                      Audit});
  AddAmountParameters("--budget", "budget", commands.back());
  AddSharingParameters(commands.back());
  AddLeastParameters("Under live-draft with costs: the most that a first pick may cost",
                     commands.back());
  commands.push_back(
      {"round audit",
       "Check that no lower report would have paid; an advertiser sees only its own curve",
       {"spring"},
       {name},
       AuditRound});
  commands.push_back({"round page",
                      "Write a closed round's report as one HTML page that works offline",
                      {"spring -o spring.html"},
                      {name, {"-o,--output", Kind::kPath, "The file to write", true}},
                      Page});
  commands.push_back(
      {"round verify",
       "Check a round's secret and terms against its commitment, and replay its draw",
       {"spring --save spring.json", "spring --transcript spring.json"},
       {name,
        {"--save", Kind::kPath, "Write the transcript to this file, for an auditor"},
        {"--transcript", Kind::kPath, "Replay this file; needs no server and no token"},
        {"--commitment", Kind::kText, "The commitment that was published at the opening"}},
       Verify});
}

}  // namespace trueseed
