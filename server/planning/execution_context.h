#pragma once

#include <cstdint>
#include <functional>
#include <optional>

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

// The means that a plan is built with. Only `finish` and `time_limit` can change what it is, and
// then its cutoff says how. Threads are those of the caller's oneTBB arena.
struct ExecutionContext {
  MemoryBudget& memory;
  Hosts& hosts;
  StopCheck stop;
  Observer observer;
  // Polled from any thread. Once it is true on any host, the best plan so far is wrapped up.
  std::function<bool()> finish;
  // In seconds from the start of the build. Every plan gets as far as its first certificate.
  std::optional<double> time_limit;
};

}  // namespace trueseed
