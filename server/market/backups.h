#pragma once

#include <atomic>
#include <chrono>

#include "server/market/context.h"
#include "server/store/backup_directory.h"
#include "trueseed/v1/backup.pb.h"

namespace trueseed {

struct BackupOptions {
  std::filesystem::path directory;  // empty for no backups
  std::chrono::seconds every{0};    // 0 for none by the clock
  int kept = 7;
};

// The use cases of backups. No call can choose where they go.
class Backups {
 public:
  Backups(const Context& context, BackupOptions options)
      : context_(context), options_(std::move(options)), directory_(options_.directory) {}

  absl::StatusOr<v1::Backup> Create(const Call& call, const v1::CreateBackupRequest& request);
  absl::StatusOr<v1::ListBackupsResponse> List(const Call& call,
                                               const v1::ListBackupsRequest& request);
  absl::StatusOr<v1::Backup> Verify(const Call& call, const v1::VerifyBackupRequest& request);

  // Makes a backup if the newest is too old. The first call also learns its time.
  absl::Status CreateIfDue(const StopCheck& stop);

  const BackupOptions& options() const { return options_; }
  int64_t newest_seconds() const { return newest_seconds_; }

 private:
  absl::Status CheckConfigured() const;
  absl::StatusOr<v1::Backup> Make(const StopCheck& stop);

  const Context context_;
  const BackupOptions options_;
  BackupDirectory directory_;
  std::atomic<int64_t> newest_seconds_ = 0;
  bool listed_ = false;
};

}  // namespace trueseed
