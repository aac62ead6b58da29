#include "server/market/pruning.h"

#include <cmath>
#include <set>

#include "server/market/book_records.h"
#include "server/market/items.h"
#include "server/market/plan_records.h"
#include "server/market/plumbing/resources.h"
#include "server/wire/round_messages.h"

namespace trueseed {
namespace {

bool IsDiskFull(const absl::Status& status) { return ReasonOf(status) == "DISK_FULL"; }

AgeLimit LimitOf(const v1::PruneRequest& request) {
  return AgeLimit(std::chrono::microseconds(std::llround(request.older_than_seconds() * 1e6)));
}

void AddBackups(const std::vector<uint32_t>& ids, v1::PruneResponse& response) {
  for (const uint32_t id : ids) *response.add_items() = ItemOf("backup", std::to_string(id));
}

}  // namespace

absl::StatusOr<std::vector<v1::Item>> Pruning::FindOld(const AgeLimit& limit, const StopCheck& stop,
                                                       v1::PruneResponse& response) const {
  std::vector<v1::Item> items;
  std::set<std::string> going;  // the keys that mark a use by one of the items
  const auto add_if_unused = [&](const std::string& users,
                                 const v1::Item& item) -> absl::StatusOr<bool> {
    ASSIGN_OR_RETURN(const std::vector<Row> rows, context_.store.Scan(users));
    const bool unused = std::ranges::all_of(
        rows, [&](const Row& row) { return going.contains(users + row.suffix); });
    if (unused) items.push_back(item);
    return unused;
  };
  RETURN_IF_ERROR(ForEachRow(context_.store, keys::kRounds, stop, [&](const Row& row) {
    ASSIGN_OR_RETURN(const auto record, Store::Parse<storage::v1::RoundRecord>(row.value));
    const v1::Round& round = record.round();
    if (round.state() == v1::Round::STATE_OPEN || !limit.IsOld(round.end_time()))
      return absl::OkStatus();
    ASSIGN_OR_RETURN(const BookTally tally, FindTally(context_.store, round.name()));
    if (IsUnderWay(tally)) response.add_unsettled_rounds(round.name());
    if (IsUnderWay(tally) || !limit.IsOld(tally.last_entry_time())) return absl::OkStatus();
    items.push_back(ItemOf("round", round.name()));
    for (const std::string& plan : PlansOf(round))
      going.insert(keys::PlanUsers(plan) + round.name());
    return absl::OkStatus();
  }));
  RETURN_IF_ERROR(ForEachRow(context_.store, keys::kPlans, stop, [&](const Row& row) {
    ASSIGN_OR_RETURN(const auto plan, Store::Parse<v1::Plan>(row.value));
    if (IsPending(plan) || !limit.IsOld(plan.create_time())) return absl::OkStatus();
    ASSIGN_OR_RETURN(const bool unused,
                     add_if_unused(keys::PlanUsers(plan.name()), ItemOf("plan", plan.name())));
    if (unused) std::ranges::copy(UseKeys(plan), std::inserter(going, going.end()));
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const auto lists,
                   context_.store.ScanRecords<storage::v1::AudienceRecord>(keys::kAudiences));
  for (const auto& record : lists) {
    const v1::Audience& list = record.audience();
    if (!list.costs() || !limit.IsOld(list.create_time())) continue;
    RETURN_IF_ERROR(
        add_if_unused(keys::AudienceUsers(list.name()), ItemOf("audience", list.name())).status());
  }
  ASSIGN_OR_RETURN(const auto graphs,
                   context_.store.ScanRecords<storage::v1::GraphRecord>(keys::kGraphs));
  for (size_t i = 0; i + 1 < graphs.size(); ++i) {
    const v1::Graph& graph = graphs[i].graph();
    if (graph.name() != graphs[i + 1].graph().name() || !limit.IsOld(graph.create_time())) continue;
    RETURN_IF_ERROR(add_if_unused(keys::GraphUsers(graph.name(), graph.version()),
                                  ItemOf("graph", graph.name(), graph.version()))
                        .status());
  }
  return items;
}

absl::Status Pruning::Delete(const Call& call, const v1::Item& item) {
  const auto named = [&](auto request) {
    request.set_name(item.name());
    return request;
  };
  if (item.kind() == "round")
    return rounds_.Delete(call, named(v1::DeleteRoundRequest()), /*spare_unsettled=*/true).status();
  if (item.kind() == "plan") return plans_.Delete(call, named(v1::DeletePlanRequest())).status();
  if (item.kind() == "audience")
    return audiences_.Delete(call, named(v1::DeleteAudienceRequest())).status();
  v1::DeleteGraphRequest request;
  request.set_version(item.version());
  return graphs_.Delete(call, named(request)).status();
}

absl::StatusOr<bool> Pruning::HasSafeguard() {
  ASSIGN_OR_RETURN(const std::vector<BackupFacts> all, backups_.directory()->List());
  return std::ranges::count(all, safeguard_.load(), &BackupFacts::id) > 0;
}

// With no room for a new backup, the newest one stands in for it, and is proven again.
absl::Status Pruning::FreeRoom(const AgeLimit& limit, const StopCheck& stop,
                               v1::PruneResponse& response) {
  ASSIGN_OR_RETURN(std::vector<uint32_t> ids, backups_.FindOld(limit));
  ASSIGN_OR_RETURN(const std::vector<BackupFacts> all, backups_.directory()->List());
  if (!all.empty()) std::erase(ids, all.back().id);
  if (ids.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(backups_.directory()->Verify(0, stop).status());
  RETURN_IF_ERROR(backups_.directory()->Delete(ids));
  AddBackups(ids, response);
  return absl::OkStatus();
}

absl::StatusOr<v1::Backup> Pruning::BackUp(const AgeLimit& limit, const StopCheck& stop,
                                           v1::PruneResponse& response) {
  const auto attempt = [&]() -> absl::StatusOr<v1::Backup> {
    BackupDirectory& directory = *backups_.directory();
    // A journal that has stopped keeps its last log, and with it what was to be erased.
    if (!directory.JournalStatus(/*look=*/true).ok()) RETURN_IF_ERROR(directory.RestartJournal());
    return backups_.Make(std::nullopt, stop);
  };
  auto backup = attempt();
  if (!IsDiskFull(backup.status())) return backup;
  RETURN_IF_ERROR(FreeRoom(limit, stop, response));
  backup = attempt();
  if (!IsDiskFull(backup.status())) return backup;
  return At(
      "a prune needs room for a backup, and no older one is left to delete at that age. Delete "
      "younger ones with `trueseed backup delete ID`, or grow the disk",
      backup.status());
}

absl::Status Pruning::PruneStore(const Call& call, const v1::PruneRequest& request,
                                 const AgeLimit& limit, v1::PruneResponse& response) {
  const bool dry = request.validate_only();
  std::vector<v1::Item> old;
  if (!request.copies_only()) {
    ASSIGN_OR_RETURN(old, FindOld(limit, call.stop, response));
    // Before the deletions, whose own events a follower has yet to read.
    ASSIGN_OR_RETURN(const uint64_t events, context_.ledger.events().Forget(limit, call.stop, dry));
    response.set_event_count(events);
  }
  for (const v1::Item& item : old) {
    RETURN_IF_ERROR(CheckStop(call.stop));
    const absl::Status deleted = dry ? absl::OkStatus() : Delete(call, item);
    if (absl::IsNotFound(deleted) || ReasonOf(deleted) == "IN_USE")
      continue;  // since it was listed
    RETURN_IF_ERROR(deleted);
    *response.add_items() = item;
  }
  ASSIGN_OR_RETURN(const uint64_t receipts, context_.ledger.Forget(limit, call.stop, dry));
  if (receipts > 0) *response.add_items() = ReceiptsItem(receipts);
  return dry ? absl::OkStatus() : context_.store.Compact();
}

absl::Status Pruning::Run(const Call& call, const v1::PruneRequest& request,
                          v1::PruneResponse& response) {
  const AgeLimit limit = LimitOf(request);
  if (backups_.directory() == nullptr) return PruneStore(call, request, limit, response);
  if (request.validate_only()) {
    RETURN_IF_ERROR(PruneStore(call, request, limit, response));
    ASSIGN_OR_RETURN(const std::vector<uint32_t> ids, backups_.FindOld(limit));
    AddBackups(ids, response);
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const bool retrying, HasSafeguard());
  if (!retrying) {
    ASSIGN_OR_RETURN(const v1::Backup safeguard, BackUp(limit, call.stop, response));
    safeguard_ = safeguard.id();
  }
  RETURN_IF_ERROR(PruneStore(call, request, limit, response));
  ASSIGN_OR_RETURN(*response.mutable_backup(), BackUp(limit, call.stop, response));
  ASSIGN_OR_RETURN(std::vector<uint32_t> ids, backups_.FindOld(LimitOf(request)));
  std::erase_if(ids, [&](uint32_t id) { return id == safeguard_ || id >= response.backup().id(); });
  std::vector<uint32_t> going = ids;
  ASSIGN_OR_RETURN(const bool safeguarded, HasSafeguard());  // unless it had to make room
  if (safeguarded) going.push_back(safeguard_);
  RETURN_IF_ERROR(backups_.directory()->Delete(going));
  AddBackups(ids, response);
  safeguard_ = 0;
  return absl::OkStatus();
}

absl::StatusOr<v1::PruneResponse> Pruning::Prune(const Call& call,
                                                 const v1::PruneRequest& request) {
  constexpr double kLongest = 1e10;
  const double age = request.older_than_seconds();
  if (const bool in_range = age >= 0 && age <= kLongest;
      !in_range || !request.has_older_than_seconds())
    return InvalidArgument("older_than_seconds is missing or negative; give an age such as 30d");
  v1::PruneResponse freed;
  if (!request.validate_only()) {
    // The backups may share the store's disk.
    if (IsDiskFull(context_.store.Settle()) && backups_.directory() != nullptr)
      RETURN_IF_ERROR(FreeRoom(LimitOf(request), call.stop, freed));
    if (absl::Status writable = context_.store.Settle(); !writable.ok()) {
      context_.hooks.pruned(freed);
      return writable;
    }
  }
  return context_.ledger.Once<v1::PruneResponse>(
      call.caller, request.validate_only() ? "" : request.request_id(),
      Ledger::Fingerprint(request), kBackupScope, [&](Change& change, v1::PruneResponse& response) {
        response = freed;
        absl::Status pruned = Run(call, request, response);
        if (request.validate_only()) return pruned;
        context_.hooks.pruned(response);  // also if it is cut short
        change.Tell({"store.pruned", "store"});
        return pruned;
      });
}

absl::Status Pruning::PruneIfDue(std::chrono::seconds age, const StopCheck& stop) {
  v1::PruneRequest request;
  request.set_older_than_seconds(static_cast<double>(age.count()));
  request.set_validate_only(true);
  ASSIGN_OR_RETURN(const v1::PruneResponse due, Prune({{}, stop}, request));
  request.set_validate_only(false);
  return due.items().empty() ? absl::OkStatus() : Prune({{}, stop}, request).status();
}

}  // namespace trueseed
