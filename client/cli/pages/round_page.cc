#include "client/cli/pages/round_page.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/cli/pages/html_page.h"
#include "client/cli/pages/svg_chart.h"
#include "client/cli/terminal/assignment_summary.h"
#include "client/cli/terminal/graph_summary.h"
#include "client/cli/terminal/terminal.h"
#include "server/base/text.h"
#include "server/mechanism/registry.h"
#include "server/sale/round_draw.h"
#include "server/wire/round_messages.h"

namespace trueseed {
namespace {

// Past the palette's size, lines in one chart cannot be told apart.
bool IsCrowded(const v1::Round& round) { return round.assignments_size() > 7; }

int TotalSeeds(const v1::Round& round) {
  int total = 0;
  for (const v1::Assignment& assignment : round.assignments()) total += assignment.seeds_size();
  return total;
}

std::string Results(const v1::Round& round) {
  const bool priced = round.price_micros() > 0 || round.costs();
  const bool with_reach = !round.pending_figures().reach();
  std::string table = fmt::format(
      "<table><tr><th>Advertiser<th>Seeds{}{}\n", priced ? "<th>Spent" : "",
      with_reach ? "<th>Reach<th>95% margin<th>Expected over draws<th>Luck (standard deviation)"
                 : "");
  for (const v1::Assignment& part : round.assignments()) {
    table += fmt::format("<tr><td>{}<td>{}{}", Html(part.advertiser()), Count(part.seeds_size()),
                         priced ? "<td>" + Money(part.spent_micros()) : "");
    if (with_reach) {
      table += fmt::format("<td>{}<td>± {}<td>{}<td>{}", Amount(part.reach()),
                           Amount(part.reach_margin()), Amount(part.expected_reach()),
                           Amount(part.reach_deviation()));
    }
    table += '\n';
  }
  std::string lead = with_reach
                         ? "Reach is the expected weight of the users that an advertiser wins."
                         : "For now " + Html(PendingText(round.pending_figures())) + ".";
  if (const std::string voided = VoidedText(round); !voided.empty())
    lead += " Voided reports of " + Html(voided) + ".";
  return Section("Result", lead, table + "</table>", true);
}

std::string TotalReach(const v1::RoundAudit& audit) {
  const v1::Round& round = audit.round();
  const bool on_ladder = TraitsOf(round.mechanism(), round.draw_algorithm()).sells_prefix;
  Series ladder = {
      "The plan's seeds", "#1d2329", 0, {0}, false, on_ladder ? TotalSeeds(round) : -1};
  Series bound = {"Certified bound on any seeds", kGrey, 1, {}, true};
  for (int i = 0; i < audit.reach_by_total_size(); ++i) {
    ladder.values.push_back(audit.reach_by_total(i));
    const double ratio = audit.certified_ratio_by_total(i);
    if (ratio > 0) bound.values.push_back(audit.reach_by_total(i) / ratio);
    if (bound.values.empty()) ++bound.first_x;
  }
  const std::string certificate =
      round.certified_ratio() > 0
          ? "at least " + Ratio(round.certified_ratio()) + " of the best possible"
          : "with no certificate at this total";
  return Section(
      "Reach against total budget",
      fmt::format("These {} seeds reach {} ± {}, {}.", TotalSeeds(round),
                  Amount(round.total_reach()), Amount(round.reach_margin()), certificate),
      LineChart("Total seeds", "Total reach", {bound, ladder}), IsCrowded(round));
}

std::string Shares(const v1::Round& round) {
  std::string table =
      "<table><tr><th>Advertiser<th>Budget<th>Expected reach<th>Reach in this draw<th>\n";
  const PerAdvertiser<Budget> reports =
      CountReports(TermsOf(round), ReportsOf(round))
          .value_or(PerAdvertiser<Budget>(round.invitations_size()));
  const auto amount = [&](Budget report) {
    return static_cast<double>(round.costs() ? report.micros.value() : report.seeds.value());
  };
  double sum = 0;
  for (const Budget report : reports) sum += amount(report);
  const auto of_budget = [&](const v1::Assignment& part) {
    return amount(reports[PlaceOf(round, part.advertiser())]) / std::max(1.0, sum);
  };
  const auto of_reach = [&](const v1::Assignment& part) {
    return part.reach() / std::max(1e-300, round.total_reach());
  };
  double widest = 0;
  for (const v1::Assignment& part : round.assignments())
    widest = std::max({widest, of_budget(part), of_reach(part)});
  for (int i = 0; i < round.assignments_size(); ++i) {
    const v1::Assignment& part = round.assignments(i);
    table += fmt::format(
        R"(<tr><td>{}<td>{}<td>{}<td>{}<td class="bars"><div style="width:{};background:{}"></div>)"
        R"(<div style="width:{};background:{}"></div>)",
        Html(part.advertiser()), Percent(of_budget(part)),
        Percent(part.expected_reach() / round.total_reach()), Percent(of_reach(part)),
        Percent(of_budget(part) / widest), kGrey, Percent(of_reach(part) / widest),
        SeriesColour(IsCrowded(round) ? 0 : i));
  }
  return Section("Share of reach against share of budget",
                 "The grey bar is the share of the budget, and the coloured one the share of reach "
                 "in this draw.",
                 table + "</table>", true);
}

std::string Curves(const v1::RoundAudit& audit, bool wide) {
  std::vector<Series> lines;
  for (const v1::Curve& curve : audit.curves()) {
    lines.push_back({curve.advertiser(),
                     SeriesColour(lines.size()),
                     0,
                     {curve.expected_reach().begin(), curve.expected_reach().end()},
                     false,
                     curve.expected_reach_size() - 1});
    if (curve.report_micros_size() > 1)
      lines.back().x_step =
          1e-6 * static_cast<double>(*curve.report_micros().rbegin()) / lines.back().dot_at;
  }
  const std::string_view verdict =
      audit.truthful() ? R"(<span class="verdict">No lower report would have paid.</span>)"
                       : R"(<span class="verdict bad">A lower report would have paid.</span>)";
  if (IsCrowded(audit.round())) {
    return Section(
        "Reach against report",
        fmt::format(
            "{} Each line is an advertiser's expected reach, from a report of 0 to its own.",
            verdict),
        Sparklines(lines), true);
  }
  return Section("Reach against report", fmt::format("{} A dot is the report made.", verdict),
                 LineChart(fmt::format("{} reported, with the other reports fixed",
                                       audit.round().costs() ? "Money" : "Seeds"),
                           "Expected reach", lines),
                 wide);
}

std::string Seeds(const v1::Round& round) {
  std::string lists;
  for (const v1::Assignment& part : round.assignments()) {
    lists +=
        fmt::format("<details{}><summary>{} ({})</summary><ul>", IsCrowded(round) ? "" : " open",
                    Html(part.advertiser()), Count(part.seeds_size()));
    for (const v1::Fee& fee : round.fees()) {
      if (fee.advertiser() == part.advertiser())
        lists +=
            fmt::format("<li><bdi>{}</bdi> for {}</li>", Html(fee.node()), Money(fee.micros()));
    }
    for (const std::string& seed : round.fees().empty() ? part.seeds() : Repeated<std::string>())
      lists += "<li>" + Html(seed) + "</li>";
    lists += "</ul></details>\n";
  }
  return Section("Seeds", "The users to seed, by id.",
                 IsCrowded(round) ? R"(<div class="many">)" + lists + "</div>" : lists, true);
}

// `remark` and `charts` are HTML.
std::string PageOfRound(const v1::Round& round, const std::string& remark,
                        const std::string& charts) {
  return HtmlPage("Round " + round.name(),
                  fmt::format("Closed {} under the mechanism <b>{}</b>. {} {}",
                              Time(round.end_time()), Html(round.mechanism()),
                              round.plan().empty()
                                  ? "This page holds only your own part."
                                  : "This is the operator's page, with every advertiser's data.",
                              remark),
                  Results(round) + charts + Seeds(round),
                  fmt::format("Commitment <code>{}</code><br>Plan digest <code>{}</code>",
                              Html(round.commitment()), Html(round.plan_digest())));
}

}  // namespace

std::string RoundPage(const v1::RoundAudit& audit) {
  const v1::Round& round = audit.round();
  const bool whole = !round.plan().empty();
  const bool one_ladder = !audit.reach_by_total().empty();
  return PageOfRound(
      round, fmt::format("The probabilities are {}.", ProvenanceText(audit.provenance())),
      whole ? (one_ladder ? TotalReach(audit) : "") + Curves(audit, !one_ladder) + Shares(round)
            : Curves(audit, true));
}

std::string PendingRoundPage(const v1::Round& round) {
  return PageOfRound(round, "Write it again later for its figures and charts.", "");
}

}  // namespace trueseed
