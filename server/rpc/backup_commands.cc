#include "server/rpc/backup_commands.h"

#include <fmt/format.h>
#include <google/protobuf/util/time_util.h>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/gate/log.h"
#include "server/market/restore.h"
#include "server/store/backup_directory.h"

namespace trueseed {

absl::Status RunRestore(const Settings& settings, uint32_t backup) {
  using google::protobuf::util::TimeUtil;
  ASSIGN_OR_RETURN(const Restored restored, Restore({settings.backups.directory, settings.data_dir,
                                                     backup, settings.with_journal}));
  const RestoreFacts& facts = restored.facts;
  const std::string time = TimeUtil::ToString(TimeUtil::MicrosecondsToTimestamp(facts.micros));
  const std::string held = fmt::format("{}", fmt::join(restored.held_rounds, ", "));
  const std::string drawn = fmt::format("{}", fmt::join(restored.drawn_rounds, ", "));
  LogEvent(Severity::kInfo, "restored",
           {{"backup", std::to_string(facts.backup)},
            {"recovered_up_to", time},
            {"journal_changes", std::to_string(facts.replayed)},
            {"held_rounds", held},
            {"drawn_rounds", drawn}});
  fmt::print("Recovered up to {}, from {} and {} of the journal's changes.\n", time,
             facts.backup == 0 ? "an empty store" : fmt::format("backup {}", facts.backup),
             facts.replayed);
  if (facts.left_out > 0) {
    fmt::print("Later changes left out: {}. --with-journal takes them too.\n", facts.left_out);
  }
  if (facts.later_epochs && backup != 0) {
    fmt::print(
        "The store was later restored or run without its journal. All since then is left out, and "
        "`--restore latest` takes it.\n");
  }
  for (const std::string& loss : restored.losses) {
    LogEvent(Severity::kError, "restore_incomplete", {{"message", loss}});
    fmt::print("Warning: {}.\n", loss);
  }
  if (!held.empty()) fmt::print("Held until `round resume` or `round cancel`: {}.\n", held);
  if (!drawn.empty()) {
    fmt::print(
        "Already drawn, in the changes that were left out: {}. Resuming would draw a second "
        "result, "
        "so cancel them, or restore the latest instead.\n",
        drawn);
  }
  fmt::print(
      "Start this store with the same --backup-dir to replace the old one, or with none for a "
      "practice run.\n");
  return absl::OkStatus();
}

absl::Status RunClaim(const Settings& settings) {
  const std::filesystem::path& path = settings.backups.directory;
  if (ListFolder(std::filesystem::path(settings.data_dir) / "db").empty()) {
    return FailedPrecondition(
        "{} holds no store to move; check --data-dir. A new store takes an empty --backup-dir by "
        "itself",
        Printable(settings.data_dir));
  }
  ASSIGN_OR_RETURN(const auto store, Store::Open({.data_dir = settings.data_dir,
                                                  .journal = {.backup_dir = path, .claim = true}}));
  ASSIGN_OR_RETURN(const BackupFacts backup, BackupDirectory(*store, path).Create({}, {}));
  LogEvent(Severity::kInfo, "backup_dir_claimed", {{"backup", std::to_string(backup.id)}});
  fmt::print(
      "{} now belongs to this store, and holds backup {}. Start the server on it, without "
      "--claim-backup-dir.\n",
      Printable(path.string()), backup.id);
  return absl::OkStatus();
}

}  // namespace trueseed
