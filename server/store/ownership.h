// A running store's hold on its backup directory. For use inside server/store only.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "server/store/database.h"
#include "server/store/directory_lock.h"
#include "server/store/guarded_worker.h"
#include "server/store/history.h"
#include "server/store/store.h"

namespace trueseed {

// Leave to work on the directory, good while the lock is kept.
struct Permit {
  std::shared_ptr<const DirectoryLock> lock;
  std::optional<Succession> succession;  // set if the store has yet to begin its epoch there
};

// Whether `status` says that the directory is not this store's, and not merely that it failed.
bool IsRefusal(const absl::Status& status);

// Applies the rules of history.h to a directory whose disk may hang. One thread at a time.
class Ownership {
 public:
  explicit Ownership(const StoreOptions& options);

  // A refusal names the cause and the next command, and leaves the directory as it was. `database`
  // is null for a store that is about to be created.
  absl::StatusOr<Permit> Ask(const StoreHistory& store, const Database* database);

  // Creates the journal's folder if need be. A new one makes its store the owner.
  absl::Status MakeJournal(const std::string& journal);

 private:
  struct Sighting;

  absl::StatusOr<std::shared_ptr<Sighting>> Look(bool create);
  absl::StatusOr<Standing> Judge(const StoreHistory& store, const Database* database,
                                 const DirectoryHistory& directory) const;
  absl::Status RefusalFor(Standing standing, const StoreHistory& store, bool is_new) const;

  const std::filesystem::path data_dir_;
  const std::filesystem::path backup_dir_;
  const bool claim_;
  GuardedWorker worker_;
  std::weak_ptr<const DirectoryLock> lock_;  // not kept, so that a failed disk can be unmounted
};

}  // namespace trueseed
