#pragma once

#include <string>

#include "trueseed/v1/lift.pb.h"

namespace trueseed {

// One HTML page with no script and nothing to fetch, for a reader who knows no statistics.
std::string LiftPage(const v1::LiftReport& report);

}  // namespace trueseed
