#pragma once

#include <google/protobuf/empty.pb.h>

#include <atomic>
#include <chrono>
#include <vector>

#include "server/market/plumbing/context.h"
#include "server/store/backup_directory.h"
#include "trueseed/v1/backup.pb.h"

namespace trueseed {

struct BackupOptions {
  std::filesystem::path directory;  // empty for no backups
  std::chrono::seconds every{0};    // 0 for none by the clock
  int kept = 7;
};

// The scope of changes to them.
inline constexpr const char* kBackupScope = "backup";

// The use cases of backups. No call can choose where they go.
class Backups {
 public:
  Backups(const Context& context, BackupOptions options)
      : context_(context),
        options_(std::move(options)),
        directory_(context.store, options_.directory) {}

  absl::StatusOr<v1::Backup> Create(const Call& call, const v1::CreateBackupRequest& request);
  absl::StatusOr<v1::ListBackupsResponse> List(const Call& call,
                                               const v1::ListBackupsRequest& request);
  absl::StatusOr<v1::Backup> Verify(const Call& call, const v1::VerifyBackupRequest& request);
  absl::StatusOr<google::protobuf::Empty> Delete(const Call& call,
                                                 const v1::DeleteBackupRequest& request);

  // Deletes all but the newest `kept`, if that is set.
  absl::StatusOr<v1::Backup> Make(std::optional<int> kept, const StopCheck& stop);

  // Makes a backup if the newest is too old, or dated in the future. The first call also learns its
  // time.
  absl::Status CreateIfDue(const StopCheck& stop);

  // Sees to it that a restore would lose nothing: starts a stopped journal again, and makes a
  // backup if the journal has a gap. One thread at a time.
  absl::Status Protect(const StopCheck& stop);

  // The backups that are old, with all that came before them, whatever dates those bear.
  absl::StatusOr<std::vector<uint32_t>> FindOld(const AgeLimit& limit);

  // Whether a restore would lose nothing now, as far as is known.
  bool protecting() const { return whole_ && directory_.JournalStatus(/*look=*/false).ok(); }

  // Null if the server keeps none.
  BackupDirectory* directory() { return options_.directory.empty() ? nullptr : &directory_; }
  const BackupOptions& options() const { return options_; }
  int64_t newest_seconds() const { return newest_seconds_; }

 private:
  absl::Status CheckConfigured() const;

  const Context context_;
  const BackupOptions options_;
  BackupDirectory directory_;
  std::atomic<int64_t> newest_seconds_ = 0;
  bool listed_ = false;
  std::atomic<bool> whole_ = false;
  std::chrono::steady_clock::time_point next_check_;
};

}  // namespace trueseed
