#include "server/market/backups.h"

#include <absl/strings/numbers.h>

#include "server/market/plumbing/resources.h"

namespace trueseed {
namespace {

v1::Backup ToMessage(const BackupFacts& facts) {
  v1::Backup backup;
  backup.set_id(facts.id);
  backup.mutable_create_time()->set_seconds(facts.seconds);
  backup.set_size_bytes(facts.bytes);
  return backup;
}

}  // namespace

absl::Status Backups::CheckConfigured() const {
  if (!options_.directory.empty()) return absl::OkStatus();
  return FailedPrecondition("this server has no place for backups; start it with --backup-dir");
}

absl::StatusOr<v1::Backup> Backups::Make(std::optional<int> kept, const StopCheck& stop) {
  RETURN_IF_ERROR(CheckConfigured());
  ASSIGN_OR_RETURN(const BackupFacts facts, directory_.Create(kept, stop));
  newest_seconds_ = facts.seconds;
  return ToMessage(facts);
}

absl::StatusOr<v1::Backup> Backups::Create(const Call& call,
                                           const v1::CreateBackupRequest& request) {
  return context_.ledger.Once<v1::Backup>(
      call.caller, request, kBackupScope, [&](Change& change, v1::Backup& backup) {
        ASSIGN_OR_RETURN(backup, Make(options_.kept, call.stop));
        change.Tell({"backup.created", fmt::format("backup/{}", backup.id())});
        return absl::OkStatus();
      });
}

absl::StatusOr<google::protobuf::Empty> Backups::Delete(const Call& call,
                                                        const v1::DeleteBackupRequest& request) {
  RETURN_IF_ERROR(CheckConfigured());
  if (request.id() == 0) return InvalidArgument("name the backup to delete, by its id");
  bool deleted = false;
  auto result = context_.ledger.Once<google::protobuf::Empty>(
      call.caller, request, kBackupScope, [&](Change& change, google::protobuf::Empty&) {
        RETURN_IF_ERROR(directory_.Delete(std::array{request.id()}));
        deleted = true;
        change.Tell({"backup.deleted", fmt::format("backup/{}", request.id())});
        return absl::OkStatus();
      });
  // The store may share the full disk that this was to free, and have had no room for a receipt.
  return deleted ? google::protobuf::Empty() : result;
}

absl::StatusOr<std::vector<uint32_t>> Backups::FindOld(const AgeLimit& limit) {
  ASSIGN_OR_RETURN(const std::vector<BackupFacts> backups, directory_.List());
  uint32_t last = 0;
  for (const BackupFacts& facts : backups) {
    if (limit.IsOld(ToMessage(facts).create_time())) last = facts.id;
  }
  return directory_.IdsUpTo(last);
}

absl::Status Backups::CreateIfDue(const StopCheck& stop) {
  if (!listed_) {
    ASSIGN_OR_RETURN(const std::vector<BackupFacts> backups, directory_.List());
    if (!backups.empty()) newest_seconds_ = backups.back().seconds;
    listed_ = true;
  }
  const int64_t every = options_.every.count();
  const int64_t newest = newest_seconds_;
  const int64_t age = Now().seconds() - newest;
  return every > 0 && (age >= every || age < 0) ? Make(options_.kept, stop).status()
                                                : absl::OkStatus();
}

absl::Status Backups::Protect(const StopCheck& stop) {
  const auto now = std::chrono::steady_clock::now();
  absl::Status fault = directory_.JournalStatus(/*look=*/true);
  if (fault.ok() && (!whole_ || now >= next_check_)) {
    next_check_ = now + std::chrono::hours(1);
    fault = directory_.CheckJournalIsWhole();
  }
  const bool was_whole = whole_.exchange(fault.ok());
  if (fault.ok()) return fault;
  // A store that is new to its journal has a gap too, which is no fault.
  if (was_whole) context_.hooks.task_failed("journal", fault);
  const absl::Status restarted = directory_.RestartJournal();
  if (ReasonOf(restarted) == kStoreReplaced) context_.hooks.store_replaced(restarted);
  RETURN_IF_ERROR(restarted);
  // It purges nothing, or a disk that comes and goes would push the older backups out.
  if (!directory_.CheckJournalIsWhole().ok()) RETURN_IF_ERROR(Make(std::nullopt, stop).status());
  whole_ = true;
  return absl::OkStatus();
}

absl::StatusOr<v1::ListBackupsResponse> Backups::List(const Call& /*call*/,
                                                      const v1::ListBackupsRequest& request) {
  RETURN_IF_ERROR(CheckConfigured());
  ASSIGN_OR_RETURN(const size_t size, PageSize(request.page_size()));
  uint32_t after = 0;
  if (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &after))
    return BadPageToken();
  ASSIGN_OR_RETURN(const std::vector<BackupFacts> backups, directory_.List());
  v1::ListBackupsResponse response;
  for (const BackupFacts& facts : backups) {
    if (facts.id <= after) continue;
    if (static_cast<size_t>(response.backups_size()) == size) {
      response.set_next_page_token(std::to_string(response.backups().rbegin()->id()));
      break;
    }
    *response.add_backups() = ToMessage(facts);
  }
  return response;
}

absl::StatusOr<v1::Backup> Backups::Verify(const Call& call,
                                           const v1::VerifyBackupRequest& request) {
  RETURN_IF_ERROR(CheckConfigured());
  ASSIGN_OR_RETURN(const BackupFacts facts, directory_.Verify(request.id(), call.stop));
  if (request.id() != 0) return ToMessage(facts);
  RETURN_IF_ERROR(
      At(fmt::format("backup {} is sound, but later changes are not being saved", facts.id),
         directory_.JournalStatus(/*look=*/true)));
  const absl::Status journal = directory_.CheckJournalIsWhole();
  if (journal.ok()) return ToMessage(facts);
  whole_ = false;
  return DataLoss("backup {} is sound, but its journal is not, and is being replaced: {}", facts.id,
                  MessageOf(journal));
}

}  // namespace trueseed
