#include "server/store/journal_reader.h"

#include <rocksdb/sst_file_reader.h>

#include "server/base/text.h"
#include "server/store/database.h"
#include "server/store/journal_folder.h"

namespace trueseed {
namespace {

// Sequence numbers show a gap, but only the seal shows that the end is missing.
absl::Status CheckEnd(const std::filesystem::path& folder, const JournalPlace& place) {
  const auto sealed = Seal::Read(folder);
  if (absl::IsNotFound(sealed.status())) {
    return DataLoss("{} is missing", Printable((folder / Seal::kName).string()));
  }
  RETURN_IF_ERROR(sealed.status());
  for (const auto& [log, extent] : *sealed) {
    if (IdLess(log, fmt::format("{:06}.log", place.first_log))) continue;
    RETURN_IF_ERROR(Seal::ReadChecked(folder / log, extent).status());
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<JournalReach> FollowJournal(
    const std::filesystem::path& backup_dir, const JournalPlace& place,
    const std::function<absl::Status(const rocksdb::WriteBatch&)>& apply) {
  JournalReach reach = {.sequence = place.sequence};
  if (place.journal.empty()) return reach;
  const std::filesystem::path folder = JournalsIn(backup_dir) / place.journal;
  const absl::Status end = CheckEnd(folder, place);  // first, as a server may still be writing
  LogReader reader;
  absl::Status applied;
  std::string last_read;
  for (const auto& [number, name] : ListLogs(folder)) {
    if (number < place.first_log) continue;
    const std::string& log = name;
    reach.damage = reader.Read(folder / log, [&](const LoggedBatch& logged) {
      if (logged.last_sequence > reach.sequence) {
        if (logged.first_sequence != reach.sequence + 1) {
          return DataLoss("{} lacks the changes {}before those in {}", Printable(folder.string()),
                          last_read.empty() ? "" : "after those in " + last_read + " and ", log);
        }
        if (apply) applied = apply(logged.batch);
        reach.sequence = logged.last_sequence;
        reach.writes += logged.writes;
      }
      if (logged.micros != 0) reach.micros = logged.micros;
      last_read = log;
      return applied;
    });
    RETURN_IF_ERROR(applied);
    if (!reach.damage.ok()) return reach;
  }
  reach.damage = end;
  return reach;
}

uint64_t LastSequenceIn(const std::filesystem::path& journal) {
  const auto logs = ListLogs(journal);
  LogReader reader;
  uint64_t last = 0;
  for (auto log = logs.rbegin(); log != logs.rend() && last == 0; ++log) {
    const absl::Status read = reader.Read(journal / log->second, [&](const LoggedBatch& logged) {
      last = logged.last_sequence;
      return absl::OkStatus();
    });
    read.IgnoreError();
  }
  return last;
}

absl::Status CheckBlobIn(const std::filesystem::path& journal, BlobId blob) {
  const std::string path = BlobIn(journal, blob);
  rocksdb::SstFileReader table(BlobOptions(*rocksdb::Env::Default()));
  rocksdb::Status status = table.Open(path);
  if (status.ok()) status = table.VerifyChecksum();
  if (status.ok()) return absl::OkStatus();
  return DataLoss("{} is missing or damaged ({})", Printable(path), Printable(status.ToString()));
}

}  // namespace trueseed
