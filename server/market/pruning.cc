#include "server/market/pruning.h"

#include <google/protobuf/util/time_util.h>

#include <cmath>
#include <set>

#include "server/market/items.h"
#include "server/market/plan_records.h"
#include "server/market/plumbing/resources.h"

namespace trueseed {

absl::StatusOr<std::vector<v1::Item>> Pruning::FindOld(const Time& until,
                                                       const StopCheck& stop) const {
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
    if (round.state() == v1::Round::STATE_OPEN || round.end_time() > until) return absl::OkStatus();
    items.push_back(ItemOf("round", round.name()));
    for (const std::string& plan : PlansOf(round))
      going.insert(keys::PlanUsers(plan) + round.name());
    return absl::OkStatus();
  }));
  RETURN_IF_ERROR(ForEachRow(context_.store, keys::kPlans, stop, [&](const Row& row) {
    ASSIGN_OR_RETURN(const auto plan, Store::Parse<v1::Plan>(row.value));
    if (IsPending(plan) || plan.create_time() > until) return absl::OkStatus();
    ASSIGN_OR_RETURN(const bool unused,
                     add_if_unused(keys::PlanUsers(plan.name()), ItemOf("plan", plan.name())));
    if (unused) std::ranges::copy(UseKeys(plan), std::inserter(going, going.end()));
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const auto lists,
                   context_.store.ScanRecords<storage::v1::AudienceRecord>(keys::kAudiences));
  for (const auto& record : lists) {
    const v1::Audience& list = record.audience();
    if (!list.costs() || list.create_time() > until) continue;
    RETURN_IF_ERROR(
        add_if_unused(keys::AudienceUsers(list.name()), ItemOf("audience", list.name())).status());
  }
  ASSIGN_OR_RETURN(const auto graphs,
                   context_.store.ScanRecords<storage::v1::GraphRecord>(keys::kGraphs));
  for (size_t i = 0; i + 1 < graphs.size(); ++i) {
    const v1::Graph& graph = graphs[i].graph();
    if (graph.name() != graphs[i + 1].graph().name() || graph.create_time() > until) continue;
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
  if (item.kind() == "round") return rounds_.Delete(call, named(v1::DeleteRoundRequest())).status();
  if (item.kind() == "plan") return plans_.Delete(call, named(v1::DeletePlanRequest())).status();
  if (item.kind() == "audience")
    return audiences_.Delete(call, named(v1::DeleteAudienceRequest())).status();
  v1::DeleteGraphRequest request;
  request.set_version(item.version());
  return graphs_.Delete(call, named(request)).status();
}

absl::Status Pruning::Run(const Call& call, const v1::PruneRequest& request,
                          v1::PruneResponse& response) {
  const auto age = google::protobuf::util::TimeUtil::MicrosecondsToDuration(
      std::llround(request.older_than_seconds() * 1e6));
  const Time until = Now() - age;
  const bool dry = request.validate_only();
  BackupDirectory* const directory = backups_.directory();
  v1::Backup safeguard;  // shows that backups work, and stands until the last one is proven
  if (directory != nullptr && !dry) {
    RETURN_IF_ERROR(directory->JournalStatus(/*look=*/true));
    ASSIGN_OR_RETURN(safeguard, backups_.Make(std::nullopt, call.stop));
  }
  std::vector<v1::Item> old;
  if (!request.copies_only()) {
    ASSIGN_OR_RETURN(old, FindOld(until, call.stop));
  }
  for (const v1::Item& item : old) {
    RETURN_IF_ERROR(CheckStop(call.stop));
    const absl::Status deleted = dry ? absl::OkStatus() : Delete(call, item);
    if (absl::IsNotFound(deleted) || ReasonOf(deleted) == "IN_USE")
      continue;  // since it was listed
    RETURN_IF_ERROR(deleted);
    *response.add_items() = item;
  }
  ASSIGN_OR_RETURN(const uint64_t receipts, context_.ledger.Forget(until, call.stop, dry));
  if (receipts > 0) *response.add_items() = ReceiptsItem(receipts);
  if (!dry) RETURN_IF_ERROR(context_.store.Compact());
  if (directory == nullptr) return absl::OkStatus();

  if (!dry) {
    ASSIGN_OR_RETURN(*response.mutable_backup(), backups_.Make(std::nullopt, call.stop));
  }
  const int64_t backups_until = (Now() - age).seconds();
  ASSIGN_OR_RETURN(std::vector<uint32_t> ids, directory->MadeUntil(backups_until));
  std::erase_if(ids, [&](uint32_t id) {
    return !dry && (id == safeguard.id() || id >= response.backup().id());
  });
  for (const uint32_t id : ids) *response.add_items() = ItemOf("backup", std::to_string(id));
  if (dry) return absl::OkStatus();
  ids.push_back(safeguard.id());
  return directory->Delete(ids, backups_until);
}

absl::StatusOr<v1::PruneResponse> Pruning::Prune(const Call& call,
                                                 const v1::PruneRequest& request) {
  constexpr double kLongest = 1e10;
  const double age = request.older_than_seconds();
  if (const bool in_range = age >= 0 && age <= kLongest;
      !in_range || !request.has_older_than_seconds())
    return InvalidArgument("older_than_seconds is missing or negative; give an age such as 30d");
  return context_.ledger.Once<v1::PruneResponse>(
      call.caller, request.validate_only() ? "" : request.request_id(),
      Ledger::Fingerprint(request), kBackupScope, [&](Change&, v1::PruneResponse& response) {
        RETURN_IF_ERROR(Run(call, request, response));
        if (!request.validate_only()) context_.events.pruned(response);
        return absl::OkStatus();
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
