#pragma once

#include <string>
#include <vector>

#include "server/store/restoration.h"

namespace trueseed {

struct Restored {
  RestoreFacts facts;
  std::vector<std::string> held_rounds;
  std::vector<std::string> drawn_rounds;  // those of them that closed in what was left out
  std::vector<std::string> losses;  // what is known to be missing, and the damaged file behind it
};

// Rebuilds a store, and makes it safe to serve: its open rounds are held, and no token that the
// backup directory shows as revoked works.
absl::StatusOr<Restored> Restore(const RestoreRequest& request);

}  // namespace trueseed
