#pragma once

#include <atomic>

#include "server/market/backups.h"
#include "server/market/rounds.h"

namespace trueseed {

struct PruneOptions {
  std::optional<std::chrono::seconds> older_than;  // empty for no pruning by the clock
  std::chrono::seconds every = std::chrono::hours(24);
};

// The use case of deleting what is old. Each deletion is a change of its own, and comes before that
// of anything it uses, so a crash leaves a sound store and another prune does the rest.
class Pruning {
 public:
  Pruning(const Context& context, Graphs& graphs, Audiences& audiences, Plans& plans,
          Rounds& rounds, Backups& backups)
      : context_(context),
        graphs_(graphs),
        audiences_(audiences),
        plans_(plans),
        rounds_(rounds),
        backups_(backups) {}

  absl::StatusOr<v1::PruneResponse> Prune(const Call& call, const v1::PruneRequest& request);

  // Does nothing, and makes no backup, if nothing is that old.
  absl::Status PruneIfDue(std::chrono::seconds age, const StopCheck& stop);

 private:
  absl::StatusOr<std::vector<v1::Item>> FindOld(const AgeLimit& limit, const StopCheck& stop,
                                                v1::PruneResponse& response) const;
  absl::Status Delete(const Call& call, const v1::Item& item);
  absl::StatusOr<bool> HasSafeguard();
  absl::Status FreeRoom(const AgeLimit& limit, const StopCheck& stop, v1::PruneResponse& response);
  absl::StatusOr<v1::Backup> BackUp(const AgeLimit& limit, const StopCheck& stop,
                                    v1::PruneResponse& response);
  absl::Status PruneStore(const Call& call, const v1::PruneRequest& request, const AgeLimit& limit,
                          v1::PruneResponse& response);
  absl::Status Run(const Call& call, const v1::PruneRequest& request, v1::PruneResponse& response);

  const Context context_;
  Graphs& graphs_;
  Audiences& audiences_;
  Plans& plans_;
  Rounds& rounds_;
  Backups& backups_;
  // The backup that a prune starts with, until one has ended. A prune that keeps failing makes no
  // more.
  std::atomic<uint32_t> safeguard_ = 0;
};

}  // namespace trueseed
