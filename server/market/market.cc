#include "server/market/market.h"

#include <chrono>

#include "server/market/plumbing/resources.h"

namespace trueseed {

Market::Market(MarketOptions options, std::unique_ptr<Store> store)
    : options_(std::move(options)),
      store_(std::move(store)),
      memory_(options_.memory_limit),
      events_(*store_, options_.hooks.wake_event_waits),
      ledger_(*store_, events_),
      context_{*store_, ledger_, memory_, options_.hooks, options_.threads},
      operators_(context_, options_.store.data_dir),
      accounts_(context_, operators_),
      graphs_(context_),
      transfers_(context_, graphs_),
      learning_(context_, graphs_),
      audiences_(context_),
      plan_graphs_(context_, graphs_, audiences_),
      plans_(context_, plan_graphs_),
      sales_(context_, plan_graphs_, audiences_, plans_),
      round_views_(context_, plans_, sales_),
      round_figures_(context_, sales_),
      round_preparation_(context_, accounts_, graphs_, sales_),
      rounds_(context_, accounts_, sales_, round_preparation_, round_views_, round_figures_),
      placements_(context_, accounts_, graphs_, sales_, round_views_),
      lifts_(context_, graphs_, plan_graphs_, plans_, round_views_),
      allocations_(context_, sales_),
      evaluations_(context_, plan_graphs_, audiences_, plans_, sales_),
      backups_(context_, options_.backups),
      statements_(context_, accounts_),
      overview_(context_, plans_, round_views_, backups_),
      tables_(graphs_, plans_, round_views_),
      pruning_(context_, graphs_, audiences_, plans_, rounds_, backups_),
      user_search_(context_, backups_) {
  memory_.OnShortage(
      [this] { return sales_.EvictOne() || graphs_.EvictOne() || plans_.cache().EvictOne(); });
}

absl::StatusOr<std::unique_ptr<Market>> Market::Open(MarketOptions options) {
  options.store.journal.backup_dir = options.backups.directory;
  ASSIGN_OR_RETURN(auto store, Store::Open(options.store));
  std::unique_ptr<Market> market(new Market(std::move(options), std::move(store)));
  RETURN_IF_ERROR(market->Start());
  return market;
}

absl::Status Market::Start() {
  RETURN_IF_ERROR(operators_.Start());
  RETURN_IF_ERROR(graphs_.SweepOrphans());
  const bool backed_up = !options_.backups.directory.empty();
  if (backed_up) backups_.Protect({}).IgnoreError();  // as for the rounds below
  RETURN_IF_ERROR(plans_.Resume());
  // A large table, or many rounds, must not keep the server from serving. The chore below goes on
  // with them, and reports a failure.
  const auto serve_by = std::chrono::steady_clock::now() + std::chrono::seconds(1);
  rounds_.CloseOverdue([&] { return std::chrono::steady_clock::now() > serve_by; }).IgnoreError();
  Every(std::chrono::milliseconds(100), "close_round",
        [this](const StopCheck& stop) { return rounds_.CloseOverdue(stop); });
  Every(std::chrono::milliseconds(100), "round_figures",
        [this](const StopCheck& stop) { return round_figures_.CompleteAll(stop); });
  Every(std::chrono::hours(1), "tally_rounds",
        [this](const StopCheck& stop) { return placements_.TallyOldRounds(stop); });
  if (backed_up) {
    Every(std::chrono::seconds(1), "journal",
          [this](const StopCheck& stop) { return backups_.Protect(stop); });
    Every(std::chrono::seconds(1), "backup",
          [this](const StopCheck& stop) { return backups_.CreateIfDue(stop); });
  }
  // Without this, a store that nobody writes to would look broken for ever after one failure.
  Every(std::chrono::seconds(1), "recover_store",
        [this](const StopCheck&) { return events_.Settle(); });
  Every(std::chrono::hours(1), "expire_receipts", [this](const StopCheck& stop) {
    return ledger_.Forget(AgeLimit(Ledger::kReceiptLifetime), stop).status();
  });
  Every(std::min<std::chrono::seconds>(std::chrono::hours(1), options_.event_lifetime),
        "expire_events", [this](const StopCheck& stop) {
          return events_.Forget(AgeLimit(options_.event_lifetime), stop).status();
        });
  if (const auto age = options_.pruning.older_than) {
    Every(options_.pruning.every, "prune",
          [this, age](const StopCheck& stop) { return pruning_.PruneIfDue(*age, stop); });
  }
  return absl::OkStatus();
}

void Market::Every(std::chrono::milliseconds interval, std::string_view name,
                   std::function<absl::Status(const StopCheck&)> task) {
  if (!options_.chores) return;
  chores_.emplace_back(interval, [this, name, task = std::move(task)](const StopCheck& stop) {
    const absl::Status status = task(stop);
    if (!status.ok() && !stop()) options_.hooks.task_failed(name, status);
    return status.ok();
  });
}

}  // namespace trueseed
