#pragma once

#include <list>
#include <memory>
#include <string_view>

#include "server/base/machine.h"
#include "server/market/allocations.h"
#include "server/market/backups.h"
#include "server/market/evaluations.h"
#include "server/market/graph_transfers.h"
#include "server/market/graphs.h"
#include "server/market/learning.h"
#include "server/market/lifts.h"
#include "server/market/overview.h"
#include "server/market/placements.h"
#include "server/market/plans.h"
#include "server/market/plumbing/periodic.h"
#include "server/market/pruning.h"
#include "server/market/rounds.h"
#include "server/market/statements.h"
#include "server/market/tables.h"
#include "server/market/user_search.h"

namespace trueseed {

struct MarketOptions {
  StoreOptions store;
  int threads = 1;
  uint64_t memory_limit = DefaultMemoryLimit();
  BackupOptions backups;
  PruneOptions pruning;
  std::chrono::seconds event_lifetime = kUsualEventLifetime;
  MarketHooks hooks;
  bool chores = true;  // tests that count writes turn off the work that runs by the clock
};

// The whole service but its transport: the use cases, wired to one store.
class Market {
 public:
  // Returns once the store has recovered and everything may be served.
  static absl::StatusOr<std::unique_ptr<Market>> Open(MarketOptions options);

  Store& store() { return *store_; }
  const MemoryBudget& memory() const { return memory_; }
  Graphs& graphs() { return graphs_; }
  GraphTransfers& transfers() { return transfers_; }
  Learning& learning() { return learning_; }
  Audiences& audiences() { return audiences_; }
  Plans& plans() { return plans_; }
  Allocations& allocations() { return allocations_; }
  Evaluations& evaluations() { return evaluations_; }
  EventLog& events() { return events_; }
  Operators& operators() { return operators_; }
  Overview& overview() { return overview_; }
  Accounts& accounts() { return accounts_; }
  RoundViews& round_views() { return round_views_; }
  Rounds& rounds() { return rounds_; }
  Placements& placements() { return placements_; }
  Lifts& lifts() { return lifts_; }
  Backups& backups() { return backups_; }
  Statements& statements() { return statements_; }
  Tables& tables() { return tables_; }
  Pruning& pruning() { return pruning_; }
  UserSearch& user_search() { return user_search_; }

 private:
  Market(MarketOptions options, std::unique_ptr<Store> store);
  absl::Status Start();
  void Every(std::chrono::milliseconds interval, std::string_view name,
             std::function<absl::Status(const StopCheck&)> task);

  const MarketOptions options_;
  const std::unique_ptr<Store> store_;
  MemoryBudget memory_;
  EventLog events_;
  Ledger ledger_;
  const Context context_;
  Operators operators_;
  Accounts accounts_;
  Graphs graphs_;
  GraphTransfers transfers_;
  Learning learning_;
  Audiences audiences_;
  PlanGraphs plan_graphs_;
  Plans plans_;
  Sales sales_;
  RoundViews round_views_;
  RoundFigures round_figures_;
  RoundPreparation round_preparation_;
  Rounds rounds_;
  Placements placements_;
  Lifts lifts_;
  Allocations allocations_;
  Evaluations evaluations_;
  Backups backups_;
  Statements statements_;
  Overview overview_;
  Tables tables_;
  Pruning pruning_;
  UserSearch user_search_;
  std::list<Periodic> chores_;
};

}  // namespace trueseed
