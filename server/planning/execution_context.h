#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "server/base/memory_budget.h"
#include "server/base/stop_check.h"
#include "server/planning/hosts.h"
#include "server/sampling/model.h"

namespace trueseed {

// The numbers are those of the API.
enum class Phase : uint8_t { kSampling = 1, kSelecting = 2, kCertifying = 3, kValuing = 4 };

// One look at a bet of certificate.h. The first three fields identify the bet.
struct Bet {
  uint64_t stream_key;  // of its sample
  std::span<const SeedId> seeds;
  double stake;
  uint64_t samples;  // so far
  double log_odds;   // ln(1/d), where d is the chance that it proves a wrong ratio
};

// Is told what the planner does. Called from any thread, so keep it cheap.
struct Observer {
  std::function<void(Phase phase, uint64_t samples_to_draw)> on_phase;
  std::function<void(uint64_t samples)> on_samples;
  std::function<void(double ratio)> on_ratio;
  std::function<void(const Bet& bet)> on_bet;
  std::function<void(uint64_t visits)> on_visits;  // of nodes, by walks of any kind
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
  // In seconds from the start of the build. Each stage still gets its kLeastVisits.
  std::optional<double> time_limit;
};

}  // namespace trueseed
