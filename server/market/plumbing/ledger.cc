#include "server/market/plumbing/ledger.h"

#include "server/base/crypto.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "trueseed/storage/v1/records.pb.h"

namespace trueseed {

using storage::v1::Receipt;

absl::Status Ledger::Apply(const Scope& scope, absl::FunctionRef<absl::Status(Change&)> make,
                           const Caller& actor) {
  const KeyedMutex::Lock whole(scopes_, scope.whole, /*shared=*/!scope.part.empty());
  std::optional<KeyedMutex::Lock> part;
  if (!scope.part.empty()) part.emplace(scopes_, scope.part);
  // A failed write may yet turn out to have happened. Settle that before reading what it changed.
  const absl::Status settled = events_.Settle();
  Change change;
  RETURN_IF_ERROR(make(change));
  if (!change.batch.empty() || !change.news.empty()) RETURN_IF_ERROR(settled);
  RETURN_IF_ERROR(events_.Write(change.batch, actor, change.news));
  if (change.committed) change.committed();
  return absl::OkStatus();
}

std::string Ledger::Fingerprint(const google::protobuf::MessageLite& request,
                                std::string_view more) {
  return Sha256()
      .Field(request.GetTypeName())
      .Field(request.SerializeAsString())
      .Field(more)
      .Finish();
}

absl::Status Ledger::ApplyOnce(const Caller& caller, const std::string& request_id,
                               const std::string& fingerprint, const Scope& scope,
                               google::protobuf::MessageLite& response,
                               absl::FunctionRef<absl::Status(Change&)> make) {
  constexpr size_t kLongestId = 128;
  if (request_id.empty()) return Apply(scope, make, caller);
  if (request_id.size() > kLongestId) {
    return InvalidArgument("request_id has {} bytes; the limit is {}", request_id.size(),
                           kLongestId);
  }
  // Each caller has its own ids, so that none can learn of another's by collision.
  const std::string owner = caller.operator_name.empty() ? caller.advertiser : caller.Name();
  const std::string key = keys::kReceipts + Hex(Sha256().Field(owner).Field(request_id).Finish());
  const KeyedMutex::Lock lock(scopes_, key);
  const auto make_once = [&](Change& change) {
    ASSIGN_OR_RETURN(const std::optional<Receipt> first, store_.Find<Receipt>(key));
    if (first && first->fingerprint() != fingerprint) {
      return WithReason("REQUEST_ID_REUSED",
                        InvalidArgument("request_id {} was used for a different request; give each "
                                        "change a new id",
                                        Quoted(request_id)));
    }
    if (first) {
      return response.ParseFromString(first->response()) ? absl::OkStatus()
                                                         : DataLoss("a stored receipt is damaged");
    }
    RETURN_IF_ERROR(make(change));
    Receipt receipt;
    receipt.set_fingerprint(fingerprint);
    receipt.set_response(response.SerializeAsString());
    *receipt.mutable_create_time() = Now();
    change.batch.Put(key, receipt);
    return absl::OkStatus();
  };
  return Apply(scope, make_once, caller);
}

absl::StatusOr<uint64_t> Ledger::Forget(const AgeLimit& limit, const StopCheck& stop,
                                        bool only_count) {
  uint64_t count = 0;
  Batch expired;
  RETURN_IF_ERROR(ForEachRow(store_, keys::kReceipts, stop, [&](const Row& row) {
    ASSIGN_OR_RETURN(const Receipt receipt, Store::Parse<Receipt>(row.value));
    if (!limit.IsOld(receipt.create_time())) return absl::OkStatus();
    if (!only_count) expired.Delete(keys::kReceipts + row.suffix);
    return ++count % 1000 == 0 ? store_.Write(std::exchange(expired, {})) : absl::OkStatus();
  }));
  RETURN_IF_ERROR(store_.Write(expired));
  return count;
}

}  // namespace trueseed
