#include "client/cli/pages/round_page.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "client/cli/pages/html_page.h"
#include "client/cli/pages/svg_chart.h"
#include "client/cli/terminal/assignment_summary.h"
#include "client/cli/terminal/graph_summary.h"
#include "client/cli/terminal/placement_summary.h"
#include "client/cli/terminal/terminal.h"
#include "server/base/currency.h"
#include "server/base/text.h"
#include "server/mechanism/registry.h"
#include "server/sale/round_draw.h"
#include "server/wire/round_messages.h"

namespace trueseed {
namespace {

// Past the palette's size, lines in one chart cannot be told apart.
bool IsCrowded(const v1::Round& round) { return round.assignments_size() > 7; }

bool HasCategories(const v1::Round& round) {
  return std::ranges::any_of(round.invitations(),
                             [](const v1::Invitation& one) { return !one.category().empty(); });
}

int TotalSeeds(const v1::Round& round) {
  int total = 0;
  for (const v1::Assignment& assignment : round.assignments()) total += assignment.seeds_size();
  return total;
}

std::string Results(const v1::Round& round) {
  const bool with_reach = !round.pending_figures().reach();
  const std::vector<AssignmentColumn> columns =
      AssignmentColumns(round.assignments(), with_reach, round.currency());
  const bool in_categories = HasCategories(round);
  std::string table =
      in_categories ? "<table><tr><th>Advertiser<th>Category" : "<table><tr><th>Advertiser";
  for (const AssignmentColumn& column : columns) table += fmt::format("<th>{}", column.title);
  for (int i = 0; i < round.assignments_size(); ++i) {
    table += "\n<tr><td>" + Html(round.assignments(i).advertiser());
    if (in_categories) table += "<td>" + Html(round.invitations(i).category());
    for (const AssignmentColumn& column : columns)
      table += "<td>" + column.text(round.assignments(i));
  }
  std::string lead = with_reach
                         ? "Reach is the expected weight of the users that an advertiser wins."
                         : "For now " + Html(PendingText(round.pending_figures())) + ".";
  if (!round.currency().empty()) lead += " Money is in " + Html(round.currency()) + ".";
  if (const std::string voided = VoidedText(round); !voided.empty())
    lead += " Voided reports of " + Html(voided) + ".";
  if (const std::string ran_out = RanOutText(round.assignments()); !ran_out.empty())
    lead += " The ladder " + Html(ran_out) + ".";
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
  if (!audit.micros_by_total().empty()) {
    ladder.xs = {0};
    for (const int64_t micros : audit.micros_by_total())
      ladder.xs.push_back(1e-6 * static_cast<double>(micros));
    bound.xs = ladder.xs;
  }
  const std::string certificate =
      round.certified_ratio() > 0
          ? "at least " + Ratio(round.certified_ratio()) + " of the best possible"
          : "with no certificate at this total";
  return Section(
      "Reach against total budget",
      fmt::format("These {} seeds reach {} ± {}, {}.{}", TotalSeeds(round),
                  Amount(round.total_reach()), Amount(round.reach_margin()), certificate,
                  HasCategories(round)
                      ? " A user counts once in each category, and the chart is for one."
                      : ""),
      LineChart(ladder.xs.empty() ? "Total seeds" : "Total money", "Total reach", {bound, ladder}),
      IsCrowded(round));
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
    const std::set<std::string_view> later(part.later_seeds().begin(), part.later_seeds().end());
    const bool with_reach = !part.sold_seeds().empty() && !round.pending_figures().reach();
    for (const v1::SoldSeed& seed : SeedsWithPrices(round, part)) {
      lists += "<li>" + Html(seed.node());
      if (with_reach) lists += "<small> reaches " + Amount(seed.reach()) + "</small>";
      if (seed.price_micros() > 0)
        lists += "<small> for " + Money(seed.price_micros(), round.currency()) + "</small>";
      if (later.contains(seed.node())) lists += "<small> and posts later</small>";
      lists += "</li>";
    }
    lists += "</ul></details>\n";
  }
  return Section("Seeds", "The users to seed, by id, each with its own part of the reach.",
                 IsCrowded(round) ? R"(<div class="many">)" + lists + "</div>" : lists, true);
}

// Empty until something has been marked.
std::string Delivery(const v1::Round& round, const Repeated<v1::Placement>& placements) {
  if (std::ranges::all_of(placements, [](const v1::Placement& each) {
        return each.state() == v1::Placement::STATE_ASSIGNED;
      }))
    return "";
  struct Part {
    std::map<int, uint64_t> counts;  // by state
    int64_t delivered_micros = 0;
    std::string items;
  };
  std::map<std::string, Part> parts;
  for (const v1::Placement& each : placements) {
    Part& part = parts[each.advertiser()];
    ++part.counts[each.state()];
    if (each.state() == v1::Placement::STATE_DELIVERED)
      part.delivered_micros += each.price_micros();
    part.items += fmt::format("<li>{}<small> {}{}</small></li>", Html(each.node()), StateText(each),
                              each.replacement() ? ", as a replacement" : "");
  }
  std::string table =
      "<table><tr><th>Advertiser<th>Assigned<th>Accepted<th>Delivered<th>Declined<th>Failed"
      "<th>Price of the delivered";
  std::string lists;
  for (auto& [advertiser, part] : parts) {
    table += "\n<tr><td>" + Html(advertiser);
    for (int state = v1::Placement::STATE_ASSIGNED; state <= v1::Placement::STATE_FAILED; ++state)
      table += "<td>" + Count(part.counts[state]);
    table += "<td>" + Html(TotalMoney(part.delivered_micros, round.currency()));
    lists += fmt::format("<details{}><summary>{}</summary><ul>{}</ul></details>\n",
                         parts.size() == 1 ? " open" : "", Html(advertiser), part.items);
  }
  return Section("What was delivered",
                 "Where each seed stands now. The rest of this page shows the draw, which stays as "
                 "it was.",
                 table + "</table>" + lists, true);
}

// `remark` and `charts` are HTML.
std::string PageOfRound(const v1::Round& round, const Repeated<v1::Placement>& placements,
                        const std::string& remark, const std::string& charts) {
  return HtmlPage("Round " + round.name(),
                  fmt::format("Closed {} under the mechanism <b>{}</b>. {} {}",
                              Time(round.end_time()), Html(round.mechanism()),
                              round.plan().empty()
                                  ? "This page holds only your own part."
                                  : "This is the operator's page, with every advertiser's data.",
                              remark),
                  Results(round) + Delivery(round, placements) + charts + Seeds(round),
                  fmt::format("Commitment <code>{}</code><br>Plan digest <code>{}</code>",
                              Html(round.commitment()), Html(round.plan_digest())));
}

}  // namespace

std::string RoundPage(const v1::RoundAudit& audit, const Repeated<v1::Placement>& placements) {
  const v1::Round& round = audit.round();
  const bool whole = !round.plan().empty();
  const bool one_ladder = !audit.reach_by_total().empty();
  return PageOfRound(
      round, placements,
      fmt::format("The probabilities are {}.{}", ProvenanceText(audit.provenance()),
                  audit.provenance().has_campaign_range()
                      ? " Margins cover only the sampling: " +
                            RangeText(audit.provenance().campaign_range()) + "."
                      : ""),
      whole ? (one_ladder ? TotalReach(audit) : "") + Curves(audit, !one_ladder) + Shares(round)
            : Curves(audit, true));
}

std::string PendingRoundPage(const v1::Round& round, const Repeated<v1::Placement>& placements) {
  return PageOfRound(round, placements, "Write it again later for its figures and charts.", "");
}

}  // namespace trueseed
