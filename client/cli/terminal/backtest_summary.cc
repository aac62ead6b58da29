#include "client/cli/terminal/backtest_summary.h"
#include "client/cli/terminal/graph_summary.h"

#include <cmath>

namespace trueseed {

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

void PrintBacktest(const v1::Backtest& backtest) {
  PrintFacts({{"graph", fmt::format("{}, version {}", backtest.name(), backtest.version())},
              {"probabilities", ProvenanceText(backtest.provenance())},
              {"log", LogText(backtest.log())},
              {"actual", SpreadText(backtest)},
              {"exposed", Count(backtest.exposed())},
              {"range", backtest.has_campaign_range() ? RangeText(backtest.campaign_range())
                                                      : "unknown: too few campaigns"}});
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

}  // namespace trueseed
