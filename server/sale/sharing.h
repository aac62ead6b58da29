// Checks the terms that say who may have which seed: categories, turns, slots, bans and exclusions.
#pragma once

#include <string>
#include <vector>

#include "server/base/status.h"
#include "server/mechanism/sharing_rules.h"
#include "server/sale/terms.h"

namespace trueseed {

// Whether any is given, even at its default.
bool HasSharingRules(const Participants& participants, const SharingTerms& sharing);

// One for each audience and round that the terms name, with no users yet.
absl::StatusOr<std::vector<BarredUsers>> BarredListsOf(const Participants& participants,
                                                       const SharingTerms& sharing);

// `sharing` must have those lists.
absl::StatusOr<SharingRules> SharingRulesOf(const Participants& participants, SharingTerms sharing);

// Of categories that were probably meant to be one.
std::vector<std::string> CategoryWarnings(const Participants& participants);

}  // namespace trueseed
