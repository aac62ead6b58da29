#include "server/rpc/restore_command.h"

#include <fmt/format.h>
#include <google/protobuf/util/time_util.h>

#include "server/market/restore.h"
#include "server/rpc/log.h"

namespace trueseed {

absl::Status RunRestore(const Settings& settings, uint32_t backup) {
  using google::protobuf::util::TimeUtil;
  ASSIGN_OR_RETURN(const Restored restored, Restore({settings.backups.directory, settings.data_dir,
                                                     backup, settings.with_journal}));
  const RestoreFacts& facts = restored.facts;
  const std::string time = TimeUtil::ToString(TimeUtil::MicrosecondsToTimestamp(facts.micros));
  const std::string held = fmt::format("{}", fmt::join(restored.held_rounds, ", "));
  LogEvent(Severity::kInfo, "restored",
           {{"backup", std::to_string(facts.backup)},
            {"recovered_up_to", time},
            {"journal_changes", std::to_string(facts.replayed)},
            {"held_rounds", held}});
  fmt::print("Recovered up to {}, from {} and {} of the journal's changes.\n", time,
             facts.backup == 0 ? "an empty store" : fmt::format("backup {}", facts.backup),
             facts.replayed);
  if (facts.left_out > 0) {
    fmt::print("Later changes left out: {}. --with-journal takes them too.\n", facts.left_out);
  }
  for (const std::string& loss : restored.losses) {
    LogEvent(Severity::kError, "restore_incomplete", {{"message", loss}});
    fmt::print("Warning: {}.\n", loss);
  }
  if (!held.empty()) fmt::print("Held until `round resume` or `round cancel`: {}.\n", held);
  return absl::OkStatus();
}

}  // namespace trueseed
