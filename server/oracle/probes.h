#pragma once

#include "server/oracle/ladder.h"

namespace trueseed::oracle {

// Tries the assumptions on random assignments, which are the same in every run and depend on no
// budget. They grow from one seed to max_seeds, so that a witness tends to be small.
absl::Status ProbeAssumptions(const Ladder& ladder);

}  // namespace trueseed::oracle
