#include "server/market/overview.h"

#include "server/market/book_records.h"
#include "server/market/plan_records.h"
#include "server/market/plumbing/keys.h"

namespace trueseed {
namespace {

constexpr int kMostPressing = 10;

// Keeps the first few by `key`, and returns how many there were.
template <typename Entry, typename Key>
uint32_t KeepMostPressing(google::protobuf::RepeatedPtrField<Entry>& entries, Key key) {
  const int count = entries.size();
  std::stable_sort(entries.pointer_begin(), entries.pointer_end(),
                   [&](const Entry* one, const Entry* other) { return key(*one) < key(*other); });
  if (count > kMostPressing) entries.DeleteSubrange(kMostPressing, count - kMostPressing);
  return count;
}

}  // namespace

absl::Status Overview::AddOpenRounds(const Call& call, v1::ServerStatus& status) const {
  RETURN_IF_ERROR(ForEachRow(context_.store, keys::kOpenRounds, call.stop, [&](const Row& row) {
    const auto round = rounds_.View(call.caller, row.suffix);
    if (absl::IsNotFound(round.status())) return absl::OkStatus();
    RETURN_IF_ERROR(round.status());
    v1::ServerStatus::OpenRound& entry = *status.add_open_rounds();
    entry.set_name(round->name());
    if (round->has_close_time()) *entry.mutable_close_time() = round->close_time();
    entry.set_held(round->held());
    entry.set_invited_count(round->invitations_size());
    for (const v1::Invitation& invitation : round->invitations()) {
      if (!invitation.reported()) entry.add_awaited(invitation.advertiser());
    }
    return absl::OkStatus();
  }));
  status.set_open_round_count(KeepMostPressing(*status.mutable_open_rounds(), [](auto& round) {
    return std::tuple(!round.held(), !round.has_close_time(), round.close_time().seconds());
  }));
  return absl::OkStatus();
}

absl::Status Overview::AddUnsettledRounds(const Call& call, v1::ServerStatus& status) const {
  RETURN_IF_ERROR(ForEachRow(context_.store, keys::kBooks, call.stop, [&](const Row& row) {
    ASSIGN_OR_RETURN(const auto tally, Store::Parse<BookTally>(row.value));
    if (tally.has_settlement()) return absl::OkStatus();
    const auto record = rounds_.FindShared(call.caller, row.suffix);
    if (absl::IsNotFound(record.status())) return absl::OkStatus();
    RETURN_IF_ERROR(record.status());
    v1::ServerStatus::UnsettledRound& entry = *status.add_unsettled_rounds();
    entry.set_name(row.suffix);
    *entry.mutable_end_time() = (*record)->round().end_time();
    for (int i = 0; i < tally.placement_counts_size(); ++i) {
      if (!HasEnded(static_cast<PlacementState>(v1::Placement::STATE_ASSIGNED + i)))
        entry.set_open_placement_count(entry.open_placement_count() + tally.placement_counts(i));
    }
    return absl::OkStatus();
  }));
  status.set_unsettled_round_count(KeepMostPressing(
      *status.mutable_unsettled_rounds(), [](auto& round) { return round.end_time().seconds(); }));
  return absl::OkStatus();
}

absl::Status Overview::AddUnreadyPlans(const Call& call, v1::ServerStatus& status) const {
  v1::ListPlansRequest request;
  do {
    RETURN_IF_ERROR(CheckStop(call.stop));
    ASSIGN_OR_RETURN(const v1::ListPlansResponse page, plans_.List(call, request));
    for (const v1::Plan& plan : page.plans()) {
      const bool failed = plan.state() == v1::Plan::STATE_FAILED;
      if (!failed && !IsPending(plan)) continue;
      v1::ServerStatus::UnreadyPlan& entry = *status.add_unready_plans();
      entry.set_name(plan.name());
      entry.set_state(failed                                   ? "failed"
                      : plan.state() == v1::Plan::STATE_QUEUED ? "queued"
                                                               : "building");
      entry.set_fraction(plan.progress().fraction());
      entry.set_failure(plan.failure().message());
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  status.set_unready_plan_count(KeepMostPressing(*status.mutable_unready_plans(), [](auto& plan) {
    return std::pair(plan.state() == "failed", plan.state() == "queued");
  }));
  return absl::OkStatus();
}

// From memory, since the backups' disk may be the one that hangs.
void Overview::AddStore(v1::ServerStatus& status) const {
  if (!context_.store.Stats().writable)
    status.add_warnings("the store cannot write; check its disk");
  if (backups_.directory() == nullptr)
    return status.add_warnings("the server makes no backups; start it with --backup-dir");
  const int64_t newest = backups_.newest_seconds();
  if (newest > 0) status.mutable_last_backup_time()->set_seconds(newest);
  if (!backups_.protecting())
    status.add_warnings(
        "the journal has stopped, so a restore would lose changes; check the backups' disk");
  const int64_t every = backups_.options().every.count();
  if (every > 0 && newest > 0 && Now().seconds() - newest > 2 * every)
    status.add_warnings("a backup is overdue; the server's log says why");
}

absl::StatusOr<v1::ServerStatus> Overview::Get(const Call& call,
                                               const v1::GetStatusRequest& /*request*/) const {
  v1::ServerStatus status;
  RETURN_IF_ERROR(AddOpenRounds(call, status));
  RETURN_IF_ERROR(AddUnsettledRounds(call, status));
  RETURN_IF_ERROR(AddUnreadyPlans(call, status));
  AddStore(status);
  return status;
}

}  // namespace trueseed
