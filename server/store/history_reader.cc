#include "server/store/history_reader.h"

#include <algorithm>
#include <deque>
#include <map>
#include <ranges>
#include <tuple>
#include <vector>

#include "server/base/files.h"
#include "server/store/backup_reader.h"
#include "server/store/database.h"
#include "server/store/journal_folder.h"

namespace trueseed {
namespace {

absl::Status CheckReadable(const std::filesystem::path& folder) {
  std::error_code error;
  const std::filesystem::directory_iterator entries(folder, error);
  if (!error || error == std::errc::no_such_file_or_directory) return absl::OkStatus();
  return FileError("read", folder, error.value());
}

std::optional<JournalPlace> PlaceOfNewestSoundBackup(const std::filesystem::path& backup_dir) {
  const auto backups = BackupReader::Open(backup_dir);
  if (!backups.ok()) return std::nullopt;
  const std::vector<rocksdb::BackupInfo> listed = backups->List();
  for (const rocksdb::BackupInfo& backup : std::views::reverse(listed)) {
    if (auto place = backups->PlaceOf(backup.backup_id); place.ok()) return *std::move(place);
  }
  return std::nullopt;
}

struct BackupMark {
  uint32_t id;
  uint64_t sequence;
};

struct Epoch {
  // Journals from before there were epochs go by their first backups.
  auto order() const {
    return std::tuple(EpochOf(journal), backups.empty() ? UINT32_MAX : backups.front().id);
  }

  std::string journal;
  std::deque<BackupMark> backups;
};

std::vector<Epoch> ListEpochs(const std::filesystem::path& backup_dir,
                              const BackupReader& backups) {
  std::map<std::string, std::deque<BackupMark>> marks;
  for (const std::string& journal : ListJournals(backup_dir)) marks[journal] = {};
  for (const rocksdb::BackupInfo& backup : backups.List()) {
    if (const auto place = backups.PlaceOf(backup.backup_id); place.ok())
      marks[place->journal].push_back({backup.backup_id, place->sequence});
  }
  std::vector<Epoch> epochs;
  epochs.reserve(marks.size());
  for (auto& [journal, own] : marks) epochs.push_back({journal, std::move(own)});
  std::ranges::sort(epochs, {}, &Epoch::order);
  return epochs;
}

// Damage ends a backup or a log, and not the visit.
absl::Status UnlessDamage(const absl::Status& status) {
  return absl::IsDataLoss(status) ? absl::OkStatus() : status;
}

absl::Status VisitEpoch(const std::filesystem::path& backup_dir, const BackupReader& backups,
                        Epoch epoch, uint64_t after, bool related, HistoryVisitor& visitor) {
  const auto visit_backups_before = [&](uint64_t sequence) {
    for (; !epoch.backups.empty() && epoch.backups.front().sequence < sequence;
         epoch.backups.pop_front()) {
      RETURN_IF_ERROR(
          UnlessDamage(backups.Inspect(epoch.backups.front().id, [&](const Contents& contents) {
            return visitor.VisitBackup(contents, related);
          })));
    }
    return absl::OkStatus();
  };
  const std::filesystem::path folder = JournalsIn(backup_dir) / epoch.journal;
  LogReader reader;
  for (const auto& [number, log] : ListLogs(folder)) {
    const absl::Status read = reader.Read(folder / log, [&](const LoggedBatch& logged) {
      if (logged.last_sequence <= after) return absl::OkStatus();
      RETURN_IF_ERROR(visit_backups_before(logged.first_sequence));
      return ForEachChange(logged.batch, [&](std::string_view key, auto value) {
        return visitor.VisitChange(key, value);
      });
    });
    if (!absl::IsNotFound(read)) RETURN_IF_ERROR(UnlessDamage(read));  // a server may trim it
  }
  return visit_backups_before(UINT64_MAX);
}

}  // namespace

absl::StatusOr<DirectoryHistory> ReadDirectoryHistory(const std::filesystem::path& backup_dir) {
  for (const auto& folder : {backup_dir, JournalsIn(backup_dir), backup_dir / "meta"})
    RETURN_IF_ERROR(CheckReadable(folder));
  DirectoryHistory history;
  for (const std::string& journal : ListJournals(backup_dir)) history.ends[journal] = 0;
  history.empty = history.ends.empty() && ListFolder(backup_dir / "meta").empty();
  if (const auto place = PlaceOfNewestSoundBackup(backup_dir)) {
    history.newest = place->journal;
    history.ends[place->journal] = place->sequence;
  }
  for (const auto& [journal, end] : history.ends) {
    if (EpochOf(journal) > EpochOf(history.newest)) history.newest = journal;
  }
  if (history.owned())
    std::erase_if(history.ends, [&](const auto& end) { return end.first != history.newest; });
  for (auto& [journal, end] : history.ends)
    end = std::max(end, LastSequenceIn(JournalsIn(backup_dir) / journal));
  return history;
}

absl::Status VisitHistory(const std::filesystem::path& backup_dir,
                          const std::optional<HistoryPoint>& start, uint32_t backup,
                          HistoryVisitor& visitor) {
  ASSIGN_OR_RETURN(const BackupReader backups, BackupReader::Open(backup_dir));
  bool reached = !start;
  for (Epoch& epoch : ListEpochs(backup_dir, backups)) {
    const bool first = start && epoch.journal == start->journal;
    reached = reached || first;
    if (!reached) continue;
    const uint64_t after = first ? start->sequence : 0;
    // Format 1 had no journal, and its sequence numbers fell back at each restore.
    std::erase_if(epoch.backups, [&](const BackupMark& mark) {
      return first && (mark.id <= backup || (!epoch.journal.empty() && mark.sequence <= after));
    });
    const bool related = first || EpochOf(epoch.journal) > 0;
    RETURN_IF_ERROR(VisitEpoch(backup_dir, backups, std::move(epoch), after, related, visitor));
  }
  return absl::OkStatus();
}

}  // namespace trueseed
