#include "client/cli/backtest_report.h"

#include <algorithm>
#include <cmath>

#include "client/cli/graph_flags.h"
#include "client/cli/html_page.h"
#include "client/cli/svg_chart.h"
#include "client/cli/terminal.h"

namespace trueseed {
namespace {

using Scores = v1::Backtest::Baseline;

// The graph's own first.
std::vector<Scores> AllScores(const v1::Backtest& backtest) {
  std::vector<Scores> all(1);
  all[0].set_name(fmt::format("version {}", backtest.version()));
  all[0].set_predicted(backtest.predicted());
  all[0].set_predicted_margin(backtest.predicted_margin());
  all[0].set_auc(backtest.auc());
  all[0].set_log_loss(backtest.log_loss());
  *all[0].mutable_calibration() = backtest.calibration();
  all.insert(all.end(), backtest.baselines().begin(), backtest.baselines().end());
  return all;
}

TableRow ScoreRow(const Scores& scores, double actual) {
  return {scores.name(),
          fmt::format("{} ± {}", Amount(scores.predicted()), Amount(scores.predicted_margin())),
          actual > 0 ? fmt::format("{:.2f}", scores.predicted() / actual) : "",
          fmt::format("{:.3f}", scores.auc()), fmt::format("{:.4f}", scores.log_loss())};
}

TableRow BandRow(const v1::Backtest::Band& band) {
  return {"up to " + Percent(band.top()), Count(band.exposed()), Amount(band.expected()),
          Count(band.adopted())};
}

std::string SpreadText(const v1::Backtest& backtest) {
  return fmt::format("{} adoptions beyond {} initiators, in {} campaigns",
                     Count(std::llround(backtest.actual())), Count(backtest.initiators()),
                     Count(backtest.log().campaign_count()));
}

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

void PrintBacktest(const v1::Backtest& backtest) {
  PrintFacts({{"graph", fmt::format("{}, version {}", backtest.name(), backtest.version())},
              {"probabilities", ProvenanceText(backtest.provenance())},
              {"log", LogText(backtest.log())},
              {"actual", SpreadText(backtest)},
              {"exposed", Count(backtest.exposed())}});
  std::vector<TableRow> rows = {{"PROBABILITIES", "PREDICTED", "OVER ACTUAL", "AUC", "LOG LOSS"}};
  for (const Scores& scores : AllScores(backtest))
    rows.push_back(ScoreRow(scores, backtest.actual()));
  fmt::print("\n");
  PrintTable("lrrrr", rows);
  rows = {{"CHANCE", "EXPOSED", "EXPECTED", "ADOPTED"}};
  for (const v1::Backtest::Band& band : backtest.calibration()) {
    if (band.exposed() > 0) rows.push_back(BandRow(band));
  }
  fmt::print("\n");
  PrintTable("lrrr", rows);
}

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
              fmt::format("There were {}. A higher AUC and a lower log loss are better.",
                          SpreadText(backtest)),
              table + "</table>", true) +
          calibrations,
      fmt::format("The log has {}. The constant, {:.3g}, is fitted to this log.",
                  LogText(backtest.log()), backtest.constant()));
}

}  // namespace trueseed
