#pragma once

#include <cstdint>
#include <functional>

#include "server/base/memory_budget.h"
#include "server/base/stop_check.h"
#include "server/planning/hosts.h"

namespace trueseed {

// The numbers are those of the API.
enum class Phase : uint8_t { kSampling = 1, kSelecting = 2, kCertifying = 3, kValuing = 4 };

// Is told what the planner does. Called from any thread, so keep it cheap.
struct Observer {
  std::function<void(Phase phase, uint64_t samples_to_draw)> on_phase;
  std::function<void(uint64_t samples)> on_samples;
  std::function<void(double ratio)> on_ratio;
};

// The means that a plan is built with. They decide whether and how soon it ends, never what it is.
// Threads are those of the caller's oneTBB arena.
struct Workplace {
  MemoryBudget& memory;
  Hosts& hosts;
  StopCheck stop;
  Observer observer;
};

}  // namespace trueseed
