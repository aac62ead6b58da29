// A closed round's seeds, for the system that serves the ads.
#pragma once

#include <string>

#include "trueseed/v1/round.pb.h"

namespace trueseed {

// Rows `advertiser,node`, followed by `micros` and `reach,reach_margin` where those are known.
std::string SeedsCsv(const v1::Round& round);

// `placement mark --file` reads it back.
std::string PlacementsCsv(const v1::ListPlacementsResponse& list);

}  // namespace trueseed
