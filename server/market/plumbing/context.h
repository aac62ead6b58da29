#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "server/base/memory_budget.h"
#include "server/market/plumbing/ledger.h"
#include "server/store/store.h"
#include "trueseed/v1/plan.pb.h"
#include "trueseed/v1/retention.pb.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// What the market tells its surroundings, for metrics and logs. Called from any thread.
struct MarketHooks {
  std::function<void(uint64_t count)> samples_drawn = [](uint64_t) {};
  std::function<void(const v1::Plan& plan)> plan_ended = [](const v1::Plan&) {};
  std::function<void(const v1::Round& round)> round_changed = [](const v1::Round&) {};
  std::function<void(std::string_view mechanism)> drawn = [](std::string_view) {};
  std::function<void(const v1::PruneResponse& result)> pruned = [](const v1::PruneResponse&) {};
  // What a call that waits would be told may have changed. These must not block.
  std::function<void()> wake_round_waits = [] {};
  std::function<void()> wake_plan_waits = [] {};
  EventLog::Waker wake_event_waits = [](const std::string&) {};
  std::function<void()> token_revoked = [] {};
  // Another copy of the store has gone on in its place, so this server must stop.
  std::function<void(const absl::Status& status)> store_replaced = [](const absl::Status&) {};
  // Work with no caller to tell has failed, and will be tried again.
  std::function<void(std::string_view task, const absl::Status& status)> task_failed =
      [](std::string_view, const absl::Status&) {};
};

// What every use case works with. All of it outlives them.
struct Context {
  Store& store;
  Ledger& ledger;
  MemoryBudget& memory;
  const MarketHooks& hooks;
  int threads;
};

}  // namespace trueseed
