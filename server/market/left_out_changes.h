#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "server/store/history_reader.h"
#include "server/store/store.h"
#include "trueseed/storage/v1/records.pb.h"

namespace trueseed {

// What a restore must learn from the history that it leaves out. Going back in time must not let a
// stolen token or a disabled advertiser back in, nor hide that a round has had its draw.
class LeftOutChanges final : public HistoryVisitor {
 public:
  static absl::StatusOr<LeftOutChanges> Since(const Store& restored);

  absl::Status VisitBackup(const Contents& backup, bool related) override;
  absl::Status VisitChange(std::string_view key, std::optional<std::string_view> value) override;

  // Gives each restored advertiser its latest token and state. One that was deleted comes back
  // disabled, since rounds may name it. Those that came later are noted for the next restore, which
  // may go back less far. Each restored operator gets its latest token, or stays deleted.
  void KeepRevocations(Batch& batch) const;

  // The rounds that are open in the restored store, and closed later.
  std::vector<std::string> DrawnRounds() const { return {drawn_.begin(), drawn_.end()}; }

 private:
  using Record = storage::v1::AdvertiserRecord;

  struct Account {
    std::string restored_token_hash;
    Record latest;
  };

  struct OperatorAccount {
    storage::v1::OperatorRecord restored;
    std::optional<storage::v1::OperatorRecord> latest;  // empty once it is deleted
  };

  absl::Status SeeOperator(const std::string& name, std::optional<std::string_view> value);
  absl::Status SeeAdvertiser(const std::string& name, const std::string& value);
  void SeeDeletion(const std::string& name);

  std::map<std::string, Account> restored_;
  std::map<std::string, Record> newer_;
  std::map<std::string, OperatorAccount> operators_;
  std::map<std::string, google::protobuf::Timestamp> open_rounds_;  // with their creation times
  std::set<std::string> drawn_;
};

}  // namespace trueseed
