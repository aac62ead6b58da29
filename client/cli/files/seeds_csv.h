// A closed round's seeds, for the system that serves the ads.
#pragma once

#include <string>

#include "trueseed/v1/round.pb.h"

namespace trueseed {

// Rows `advertiser,node`, and with costs `advertiser,node,micros`.
std::string SeedsCsv(const v1::Round& round);

}  // namespace trueseed
