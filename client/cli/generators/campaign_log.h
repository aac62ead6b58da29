#pragma once

#include <string>
#include <vector>

#include "client/cli/generators/follower_graph.h"

namespace trueseed {

// Writes a log to each path, each of other campaigns, one a day. A campaign starts from a few
// random users, and spreads as a cascade in which some users persuade far more than others.
absl::Status WriteCampaignLogs(const FollowerGraph& graph, const std::vector<std::string>& paths,
                               uint32_t campaigns);

}  // namespace trueseed
