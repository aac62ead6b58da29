#include "server/store/ownership.h"

#include <algorithm>
#include <array>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/history_reader.h"
#include "server/store/journal_folder.h"

namespace trueseed {
namespace {

constexpr const char* kNotOwner = "NOT_BACKUP_OWNER";

// Looks for a record that a store shares with a directory from before there were owners. Records of
// these kinds hold the moment of their making, so unrelated stores have none in common.
class SharedRecordSearch final : public HistoryVisitor {
 public:
  explicit SharedRecordSearch(const Contents& store) : store_(store) {}

  bool shows_another_store() const { return compared_ && !shared_; }

  absl::Status VisitBackup(const Contents& backup, bool /*related*/) override {
    for (const std::string prefix : kKinds) {
      if (shared_) break;
      ASSIGN_OR_RETURN(const std::vector<Row> rows, backup.Scan(prefix));
      for (const Row& row : rows) RETURN_IF_ERROR(VisitChange(prefix + row.suffix, row.value));
    }
    return absl::OkStatus();
  }

  absl::Status VisitChange(std::string_view key, std::optional<std::string_view> value) override {
    const auto is_kind = [&](const char* prefix) { return key.starts_with(prefix); };
    if (shared_ || !value || std::ranges::none_of(kKinds, is_kind)) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::optional<std::string> own, store_.Get(std::string(key)));
    compared_ = true;
    shared_ = own == value;
    return absl::OkStatus();
  }

 private:
  static constexpr std::array kKinds = {"advertiser/", "graph/", "graph-last/", "plan/", "round/"};

  const Contents& store_;
  bool compared_ = false;
  bool shared_ = false;
};

}  // namespace

struct Ownership::Sighting {
  absl::StatusOr<std::shared_ptr<const DirectoryLock>> lock;
  DirectoryHistory directory;
};

bool IsRefusal(const absl::Status& status) {
  return ReasonOf(status) == kNotOwner || ReasonOf(status) == kStoreReplaced;
}

Ownership::Ownership(const StoreOptions& options)
    : data_dir_(options.data_dir),
      backup_dir_(options.journal.backup_dir),
      claim_(options.journal.claim),
      worker_(options.journal.patience) {}

// The lock comes first, so that no server moves the journal after it was read.
absl::StatusOr<std::shared_ptr<Ownership::Sighting>> Ownership::Look(bool create) {
  auto seen = std::make_shared<Sighting>();
  RETURN_IF_ERROR(worker_.Run([seen, create, path = backup_dir_, held = lock_.lock()] {
    if (create) {
      RETURN_IF_ERROR(MakePrivateFolder(path));
      RETURN_IF_ERROR(MakePrivateFolder(JournalsIn(path)));
    }
    seen->lock =
        held && held->IsOn(JournalsIn(path)) ? held : DirectoryLock::Take(JournalsIn(path));
    ASSIGN_OR_RETURN(seen->directory, ReadDirectoryHistory(path));
    return absl::OkStatus();
  }));
  return seen;
}

absl::StatusOr<Standing> Ownership::Judge(const StoreHistory& store, const Database* database,
                                          const DirectoryHistory& directory) const {
  const Standing standing = StandingOf(store, directory);
  const bool claimable = standing == Standing::kEmpty || standing == Standing::kEarlier ||
                         standing == Standing::kUnproven ||
                         (standing == Standing::kForeign && !directory.owned());
  if (claim_ && claimable) return Standing::kSuccessor;
  if (standing != Standing::kUnproven || database == nullptr) return standing;
  const Contents contents(*database);
  SharedRecordSearch search(contents);
  RETURN_IF_ERROR(VisitHistory(backup_dir_, std::nullopt, 0, search));
  return search.shows_another_store() ? standing : Standing::kSuccessor;
}

absl::StatusOr<Permit> Ownership::Ask(const StoreHistory& store, const Database* database) {
  // Only a directory that the store may have gets the folder to lock, and then a second look.
  for (bool create = false;; create = true) {
    ASSIGN_OR_RETURN(const std::shared_ptr<Sighting> seen, Look(create));
    ASSIGN_OR_RETURN(const Standing standing, Judge(store, database, seen->directory));
    const bool may_have = standing == Standing::kOwner || standing == Standing::kSuccessor;
    if (absl::IsAlreadyExists(seen->lock.status()) && standing != Standing::kReplaced) {
      return WithReason(
          kNotOwner,
          FailedPrecondition("another trueseed-server is running on the backup directory {}. Stop "
                             "that one first if this is to replace it. Otherwise give this one a "
                             "--backup-dir of its own, or none for a practice run",
                             Printable(backup_dir_.string())));
    }
    if (!may_have) return RefusalFor(standing, store, database == nullptr);
    if (absl::IsNotFound(seen->lock.status()) && !create) continue;
    ASSIGN_OR_RETURN(auto lock, seen->lock);
    lock_ = lock;
    if (standing == Standing::kOwner) return Permit{std::move(lock)};
    return Permit{std::move(lock), SuccessionIn(store, seen->directory)};
  }
}

absl::Status Ownership::MakeJournal(const std::string& journal) {
  return worker_.Run([path = backup_dir_, journal] {
    RETURN_IF_ERROR(MakePrivateFolder(JournalsIn(path) / journal));
    RETURN_IF_ERROR(SyncPath(JournalsIn(path)));
    return SyncPath(path);
  });
}

absl::Status Ownership::RefusalFor(Standing standing, const StoreHistory& store,
                                   bool is_new) const {
  const std::string data = Printable(data_dir_.string());
  const std::string backups = Printable(backup_dir_.string());
  const auto command = [&](const char* flags) {
    return fmt::format("`trueseed-server --data-dir {} --backup-dir {} {}`",
                       ShellWord(data_dir_.string()), ShellWord(backup_dir_.string()), flags);
  };
  const std::string restore = command("--restore latest");
  const std::string claim = command("--claim-backup-dir");
  const auto refuse = [](const char* reason, const std::string& message) {
    return WithReason(reason, absl::FailedPreconditionError(message));
  };
  if (is_new) {
    return refuse(kNotOwner,
                  fmt::format("{} holds no store, but {} holds the backups of one. If the data "
                              "directory was lost, restore it with {}. For a new store, give an "
                              "empty --backup-dir",
                              data, backups, restore));
  }
  switch (standing) {
    case Standing::kEmpty:
      return refuse(kNotOwner,
                    fmt::format("the store in {} has had backups, but {} holds none. If their "
                                "disk is not mounted, mount it. To keep backups there from now on, "
                                "stop the server and run {} once",
                                data, backups, claim));
    case Standing::kEarlier:
      return refuse(kNotOwner,
                    fmt::format("{} holds only early backups of the store in {}, which has since "
                                "used another directory. Mount that one, or give it as "
                                "--backup-dir. To return to this one, stop the server and run {} "
                                "once",
                                backups, data, claim));
    case Standing::kBehind:
      return refuse(
          kStoreReplaced,
          fmt::format("the journal in {} holds changes that the store in {} lacks, so the store is "
                      "an old copy{}. Start the store that made those changes, or move this one "
                      "aside and run {}",
                      backups, data,
                      store.now.journal.empty()
                          ? ": another has gone on since it was restored, or last ran there"
                          : "",
                      restore));
    case Standing::kReplaced:
      return refuse(kStoreReplaced,
                    fmt::format("the store in {} was replaced by a restored one, which has taken "
                                "over {}. Start that store instead. If it is lost, move this one "
                                "aside and run {}",
                                data, backups, restore));
    case Standing::kUnproven:
      return refuse(kNotOwner,
                    fmt::format("nothing shows that the backups in {} are those of the store in "
                                "{}. If they are, run {} once. If not, give an empty --backup-dir",
                                backups, data, claim));
    default:
      return refuse(kNotOwner,
                    fmt::format("{} holds the backups of another store than the one in {}. Give "
                                "this store a --backup-dir of its own. To get the other store "
                                "back, move this one aside and run {}",
                                backups, data, restore));
  }
}

}  // namespace trueseed
