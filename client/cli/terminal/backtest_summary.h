// Backtests as people see them. The page shares these rows.
#pragma once

#include <string>
#include <vector>

#include "client/cli/terminal/terminal.h"
#include "trueseed/v1/learning.pb.h"

namespace trueseed {

using Scores = v1::Backtest::Baseline;

// The graph's own first.
std::vector<Scores> AllScores(const v1::Backtest& backtest);

TableRow ScoreRow(const Scores& scores, double actual);
TableRow BandRow(const v1::Backtest::Band& band);
std::string SpreadText(const v1::Backtest& backtest);

void PrintBacktest(const v1::Backtest& backtest);

}  // namespace trueseed
