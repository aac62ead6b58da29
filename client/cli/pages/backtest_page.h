#pragma once

#include <string>

#include "trueseed/v1/learning.pb.h"

namespace trueseed {

// One HTML page with no script and nothing to fetch.
std::string BacktestPage(const v1::Backtest& backtest);

}  // namespace trueseed
