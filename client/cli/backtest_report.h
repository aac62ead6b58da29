#pragma once

#include <string>

#include "trueseed/v1/learning.pb.h"

namespace trueseed {

void PrintBacktest(const v1::Backtest& backtest);

// The same, drawn as one HTML file.
std::string BacktestPage(const v1::Backtest& backtest);

}  // namespace trueseed
