#include "client/cli/pages/backtest_page.h"

#include <algorithm>

#include "client/cli/pages/html_page.h"
#include "client/cli/pages/svg_chart.h"
#include "client/cli/terminal/backtest_summary.h"
#include "client/cli/terminal/graph_summary.h"
#include "client/cli/terminal/terminal.h"

namespace trueseed {
namespace {

// The cells, and then a coloured bar for what was foretold above a grey one for what happened.
std::string BarRow(const TableRow& cells, double foretold, double happened, double most,
                   size_t colour) {
  std::string row = "<tr>";
  for (const std::string& cell : cells) row += "<td>" + Html(cell);
  most = std::max(most, 1e-9);
  return row +
         fmt::format(
             R"(<td class="bars"><div style="width:{};background:{}"></div><div style="width:{};background:{}"></div>)",
             Percent(foretold / most), SeriesColour(colour), Percent(happened / most), kGrey);
}

std::string CalibrationSection(const Scores& scores, size_t colour) {
  std::string table = "<table><tr><th>Chance<th>Exposed<th>Expected<th>Adopted<th>";
  for (const v1::Backtest::Band& band : scores.calibration()) {
    const auto adopted = static_cast<double>(band.adopted());
    if (band.exposed() > 0)
      table += BarRow(BandRow(band), band.expected(), adopted, std::max(band.expected(), adopted),
                      colour);
  }
  return Section("Calibration of " + Html(scores.name()),
                 "Where the chances are right, the two bars of a row are equal.",
                 table + "</table>", colour == 0);
}

}  // namespace

std::string BacktestPage(const v1::Backtest& backtest) {
  const std::vector<Scores> all = AllScores(backtest);
  const double most =
      std::max(backtest.actual(), std::ranges::max(all, {}, &Scores::predicted).predicted());
  std::string table =
      "<table><tr><th>Probabilities<th>Predicted<th>Over actual<th>AUC<th>Log loss<th>";
  std::string calibrations;
  for (size_t i = 0; i < all.size(); ++i) {
    table +=
        BarRow(ScoreRow(all[i], backtest.actual()), all[i].predicted(), backtest.actual(), most, i);
    calibrations += CalibrationSection(all[i], i);
  }
  return HtmlPage(
      "Backtest of " + backtest.name(),
      fmt::format("The probabilities of version {} are {}. Coloured bars are what was foretold, "
                  "and grey ones what happened.",
                  backtest.version(), ProvenanceText(backtest.provenance())),
      Section("Spread",
              fmt::format("There were {}. A higher AUC and a lower log loss are better.{}",
                          SpreadText(backtest),
                          backtest.has_campaign_range()
                              ? " " + RangeText(backtest.campaign_range()) + "."
                              : ""),
              table + "</table>", true) +
          calibrations,
      fmt::format("The log has {}. The constant, {:.3g}, is fitted to this log.",
                  LogText(backtest.log()), backtest.constant()));
}

}  // namespace trueseed
