#include "client/cli/pages/lift_page.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/cli/pages/html_page.h"
#include "client/cli/pages/svg_chart.h"
#include "client/cli/terminal/lift_summary.h"

namespace trueseed {
namespace {

// The interval and the forecast, on a line that shows 0.
std::string IntervalChart(const v1::Lift& result) {
  const double least = std::min(0.0, result.low());
  const double span = std::max({result.high(), result.forecast(), least + 1}) - least;
  const auto x = [&](double lift) { return 60 + 680 * (lift - least) / span; };
  return fmt::format(
      R"(<svg viewBox="0 0 800 96" role="img" aria-label="The lift and its likely range">)"
      R"(<path class="grid" d="M60 48H740"/><path d="M{0:.1f} 30V66" stroke="{6}"/>)"
      R"(<text x="{0:.1f}" y="82" text-anchor="middle">no effect</text>)"
      R"(<rect x="{1:.1f}" y="38" width="{2:.1f}" height="20" rx="4" fill="{5}" opacity=".3"/>)"
      R"(<circle cx="{3:.1f}" cy="48" r="7" fill="{5}"/>)"
      R"(<text x="{3:.1f}" y="24" text-anchor="middle">measured</text>)"
      R"(<path d="M{4:.1f} 34V70" stroke="#1d2329" stroke-dasharray="3 3"/>)"
      R"(<text x="{4:.1f}" y="94" text-anchor="middle">forecast</text></svg>)",
      x(0), x(result.low()), x(result.high()) - x(result.low()), x(result.lift()),
      x(result.forecast()), SeriesColour(0), kGrey);
}

std::string Facts(const std::vector<TableRow>& rows) {
  std::string table = "<table>";
  for (const TableRow& row : rows)
    table += "<tr><td>" + Html(row[0]) + "<td>" + Html(row[1]) + "\n";
  return table + "</table>";
}

}  // namespace

std::string LiftPage(const v1::LiftReport& report) {
  std::string sections;
  for (const v1::Lift& result : report.results()) {
    sections += Section(
        result.round().empty() ? "The trial" : Html(TrialName(result)),
        fmt::format(R"(<span class="verdict{}">{}</span>)",
                    result.low() > 0 || !result.has_measure_time() ? "" : " bad",
                    Html(Verdict(result))),
        (result.has_measure_time() ? IntervalChart(result) : "") + Facts(LiftFacts(result)), true);
  }
  std::vector<TableRow> rows = ReportFacts(report);
  for (const std::string& warning : report.warnings()) rows.push_back({"warning", warning});
  if (!rows.empty()) sections += Section("The data", "", Facts(rows), true);
  return HtmlPage(
      "What seeding added",
      "Chance chose which seeds posted and which were held back. So if more people adopted around "
      "those that posted, the posts were the cause. The band shows the range that fits the data.",
      sections,
      "The lift counts adopters who would not have adopted otherwise, and not the seeds "
      "themselves. "
      "The p-value is how often chance alone would give such a difference. The scale compares the "
      "real word of mouth with the model's: 1 means that the model was right.");
}

}  // namespace trueseed
