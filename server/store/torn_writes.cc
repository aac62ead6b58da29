#include "server/store/torn_writes.h"

#include <algorithm>
#include <optional>
#include <ranges>
#include <string>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/log_end.h"
#include "server/store/log_reader.h"

namespace trueseed {

absl::StatusOr<std::vector<TornWrite>> FindTornWrites(const std::filesystem::path& folder,
                                                      const Extents& sealed) {
  std::vector<TornWrite> torn;
  bool logs_outran_seal = false;
  std::optional<uint64_t> later_sequence;  // where the next log that has a record starts
  const auto logs = ListLogs(folder);
  for (const auto& [number, name] : std::views::reverse(logs)) {
    ASSIGN_OR_RETURN(const std::string content, ReadFile(folder / name));
    const LogEnd end = FindLogEnd(content, RecordFile::kLog);
    const uint64_t sealed_bytes = sealed.contains(name) ? sealed.at(name).bytes : 0;
    logs_outran_seal = logs_outran_seal || end.whole_bytes > sealed_bytes;
    // A backup's sync can seal the start of a write that is under way. RocksDB skips that part.
    const uint64_t kept = std::max(end.whole_bytes, sealed_bytes);
    if (kept < content.size()) {
      if (end.followed || (later_sequence && later_sequence != end.next_sequence))
        return DamageBeforeLaterWrites(folder / name, end.whole_bytes);
      torn.push_back({folder / name, kept, content.size() - kept});
    }
    if (end.first_sequence) later_sequence = end.first_sequence;
  }
  for (const auto& [name, extent] : sealed) {
    if (!name.starts_with("MANIFEST-")) continue;
    ASSIGN_OR_RETURN(const std::string content, ReadFile(folder / name));
    const LogEnd end = FindLogEnd(content, RecordFile::kManifest);
    const uint64_t kept = std::max(end.whole_bytes, extent.bytes);
    if (kept >= content.size()) continue;
    // One write to a manifest may hold several records, so a later one proves nothing by itself.
    // The seal is synced after each such write. It is doubted only if changes went on without it.
    if (end.followed && logs_outran_seal)
      return DamageBeforeLaterWrites(folder / name, end.whole_bytes);
    torn.push_back({folder / name, kept, content.size() - kept});
  }
  return torn;
}

absl::Status Drop(const TornWrite& write) {
  std::error_code error;
  resize_file(write.file, write.offset, error);
  if (error) return FileError("cut a torn write off", write.file, error.value());
  return SyncPath(write.file);
}

absl::Status DamageBeforeLaterWrites(const std::filesystem::path& file, uint64_t offset) {
  return DataLoss("{} is damaged in the record at byte {}, and later writes follow it",
                  Printable(file.string()), offset);
}

}  // namespace trueseed
