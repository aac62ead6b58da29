#include "server/market/left_out_changes.h"

#include <google/protobuf/util/time_util.h>

#include "server/market/operators.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"

namespace trueseed {

absl::StatusOr<LeftOutChanges> LeftOutChanges::Since(const Store& restored) {
  LeftOutChanges changes;
  ASSIGN_OR_RETURN(const auto advertisers, restored.ScanRecords<Record>(keys::kAdvertisers));
  for (const Record& record : advertisers)
    changes.restored_[record.advertiser().name()] = {record.token_hash(), record};
  ASSIGN_OR_RETURN(const auto operators,
                   restored.ScanRecords<storage::v1::OperatorRecord>(keys::kOperators));
  for (const auto& record : operators)
    changes.operators_[record.account().name()] = {record, record};
  ASSIGN_OR_RETURN(const std::vector<Row> open, restored.Scan(keys::kOpenRounds));
  for (const Row& row : open) {
    ASSIGN_OR_RETURN(
        const auto record,
        Require<storage::v1::RoundRecord>(restored, "round", row.suffix, keys::Round(row.suffix)));
    changes.open_rounds_[row.suffix] = record.round().create_time();
  }
  return changes;
}

absl::Status LeftOutChanges::SeeOperator(const std::string& name,
                                         std::optional<std::string_view> value) {
  const auto found = operators_.find(name);
  if (found == operators_.end()) return absl::OkStatus();
  OperatorAccount& account = found->second;
  const bool alive = std::exchange(account.latest, std::nullopt).has_value();
  if (!alive || !value) return absl::OkStatus();
  ASSIGN_OR_RETURN(auto record, Store::Parse<storage::v1::OperatorRecord>(std::string(*value)));
  if (record.account().create_time() == account.restored.account().create_time())
    account.latest = std::move(record);
  return absl::OkStatus();
}

absl::Status LeftOutChanges::SeeAdvertiser(const std::string& name, const std::string& value) {
  ASSIGN_OR_RETURN(Record record, Store::Parse<Record>(value));
  const auto account = restored_.find(name);
  if (account != restored_.end() &&
      account->second.latest.advertiser().create_time() == record.advertiser().create_time()) {
    account->second.latest = std::move(record);
  } else {
    SeeDeletion(name);  // if another has its name now
    newer_[name] = std::move(record);
  }
  return absl::OkStatus();
}

void LeftOutChanges::SeeDeletion(const std::string& name) {
  newer_.erase(name);
  if (const auto account = restored_.find(name); account != restored_.end())
    account->second.latest.mutable_advertiser()->set_disabled(true);
}

absl::Status LeftOutChanges::VisitBackup(const Contents& backup, bool related) {
  std::map<std::string, std::string> present;
  for (const char* prefix : {keys::kLeftOutAdvertisers, keys::kAdvertisers}) {
    ASSIGN_OR_RETURN(std::vector<Row> rows, backup.Scan(prefix));
    for (Row& row : rows) present[row.suffix] = std::move(row.value);
  }
  if (related) {
    std::erase_if(newer_, [&](const auto& entry) { return !present.contains(entry.first); });
    for (const auto& [name, account] : restored_) {
      if (!present.contains(name)) SeeDeletion(name);
    }
  }
  for (const auto& [name, value] : present) RETURN_IF_ERROR(SeeAdvertiser(name, value));
  for (const auto& [name, account] : operators_) {
    ASSIGN_OR_RETURN(const std::optional<std::string> value, backup.Get(keys::kOperators + name));
    if (related) RETURN_IF_ERROR(SeeOperator(name, value));
  }
  for (const auto& [name, created] : open_rounds_) {
    ASSIGN_OR_RETURN(const std::optional<std::string> value, backup.Get(keys::Round(name)));
    RETURN_IF_ERROR(VisitChange(keys::Round(name), value));
  }
  return absl::OkStatus();
}

absl::Status LeftOutChanges::VisitChange(std::string_view key,
                                         std::optional<std::string_view> value) {
  const std::string name(key.substr(key.find('/') + 1));
  if (key.starts_with(keys::kOperators)) return SeeOperator(name, value);
  if (key.starts_with(keys::kAdvertisers)) {
    if (value) return SeeAdvertiser(name, std::string(*value));
    SeeDeletion(name);
  } else if (key.starts_with(keys::kRounds) && value && open_rounds_.contains(name)) {
    ASSIGN_OR_RETURN(const auto record,
                     Store::Parse<storage::v1::RoundRecord>(std::string(*value)));
    const v1::Round& round = record.round();
    if (round.state() == v1::Round::STATE_CLOSED && round.create_time() == open_rounds_[name])
      drawn_.insert(name);
  }
  return absl::OkStatus();
}

void LeftOutChanges::KeepRevocations(Batch& batch) const {
  for (const auto& [name, account] : restored_) {
    batch.Delete(keys::Token(account.restored_token_hash));
    batch.Put(keys::Token(account.latest.token_hash()), account.latest);
    batch.Put(keys::Advertiser(name), account.latest);
  }
  for (const auto& [name, account] : operators_) {
    // A later restore reads this batch too, so only one that is gone may be deleted in it.
    batch.Delete(keys::kOperatorTokens + account.restored.token_hash());
    account.latest ? PutOperator(*account.latest, batch) : batch.Delete(keys::kOperators + name);
  }
  for (const auto& [name, record] : newer_) {
    if (!restored_.contains(name)) batch.Put(keys::kLeftOutAdvertisers + name, record);
  }
}

}  // namespace trueseed
