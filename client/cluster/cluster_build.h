// Building one plan on all ranks. Rank 0 leads, and is the only one to talk to the service.
#pragma once

#include <cstdint>

#include "client/cluster/mpi_hosts.h"
#include "server/planning/planner.h"
#include "server/wire/audience_messages.h"

namespace trueseed {

// For each rank. 0 stands for an equal share of its machine.
struct RankResources {
  uint64_t threads = 0;
  uint64_t memory_limit = 0;

  RankResources Resolved(const MpiHosts& hosts) const;
};

// On rank 0, at most once. `memory` holds `on`, and `spec` is valid for it, with its defaults
// filled in.
absl::StatusOr<BuiltPlan> Lead(MpiHosts& hosts, const RestrictedGraph& on, const v1::PlanSpec& spec,
                               RankResources resources, MemoryBudget& memory,
                               const Observer& observer);

// On rank 0, in place of Lead().
void Dismiss();

// On every other rank. Rank 0 learns of any failure, and reports it.
void Follow(MpiHosts& hosts);

}  // namespace trueseed
