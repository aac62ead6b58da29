#include "server/market/operators.h"

#include "server/market/mint.h"
#include "server/market/plumbing/keys.h"

namespace trueseed {

using storage::v1::OperatorRecord;

void PutOperator(const OperatorRecord& record, Batch& batch) {
  batch.Put(keys::kOperators + record.account().name(), record);
  batch.Put(keys::kOperatorTokens + record.token_hash(), record);
}

absl::StatusOr<OperatorRecord> Operators::Stored(const std::string& name) const {
  return Require<OperatorRecord>(context_.store, "operator", name, keys::kOperators + name);
}

absl::StatusOr<Caller> Operators::Authenticate(std::string_view token) const {
  const std::string hash = Hex(Sha256::Of(token));
  ASSIGN_OR_RETURN(const auto record,
                   context_.store.Find<OperatorRecord>(keys::kOperatorTokens + hash));
  if (!record || !ConstantTimeEquals(record->token_hash(), hash) ||
      record->account().name().empty())
    return Unauthenticated("the token is not valid; check TRUESEED_TOKEN or --token-file");
  return Caller{"", std::string(token), record->account().name(), record->account().role()};
}

absl::StatusOr<v1::Operator> Operators::Create(const Call& call,
                                               const v1::CreateOperatorRequest& request) {
  if (request.role() == v1::Operator::ROLE_UNSPECIFIED ||
      !v1::Operator::Role_IsValid(request.role()))
    return InvalidArgument(
        "the role is missing or unknown; give admin, planner, billing or viewer");
  if (MayHoldToken(request.name()))
    return InvalidArgument("the name looks like a token; give another");
  const Mint mint(call, request.request_id());
  return mint.Redeem(context_.ledger.Once<v1::Operator>(
      call.caller, request, kCatalog, [&](Change& change, v1::Operator& response) {
        absl::Status existing = Stored(request.name()).status();
        if (existing.ok()) {
          return AlreadyExists(
              "operator {} already exists; rotate its token if that was lost, or delete it to "
              "change its role",
              Quoted(request.name()));
        }
        if (!absl::IsNotFound(existing)) return existing;
        response.set_name(request.name());
        response.set_role(request.role());
        *response.mutable_create_time() = Now();
        OperatorRecord record;
        *record.mutable_account() = response;
        response.set_token(mint.NewVoucher());
        record.set_token_hash(Mint::TokenHash(response.token()));
        PutOperator(record, change.batch);
        change.Tell({"operator.created", ObjectName("operator", request.name())});
        return absl::OkStatus();
      }));
}

absl::StatusOr<v1::ListOperatorsResponse> Operators::List(
    const Call& /*call*/, const v1::ListOperatorsRequest& request) const {
  v1::ListOperatorsResponse response;
  RETURN_IF_ERROR(FillPage(context_.store, keys::kOperators, request, response,
                           [&](const Row& row) -> absl::StatusOr<bool> {
                             ASSIGN_OR_RETURN(const auto record,
                                              Store::Parse<OperatorRecord>(row.value));
                             *response.add_operators() = record.account();
                             return true;
                           }));
  return response;
}

absl::StatusOr<google::protobuf::Empty> Operators::Delete(
    const Call& call, const v1::DeleteOperatorRequest& request) {
  return context_.ledger.Once<google::protobuf::Empty>(
      call.caller, request, kCatalog, [&](Change& change, google::protobuf::Empty& /*response*/) {
        ASSIGN_OR_RETURN(const OperatorRecord record, Stored(request.name()));
        change.batch.Delete(keys::kOperators + request.name());
        change.batch.Delete(keys::kOperatorTokens + record.token_hash());
        change.Tell({"operator.deleted", ObjectName("operator", request.name())});
        change.committed = context_.hooks.token_revoked;
        return absl::OkStatus();
      });
}

absl::StatusOr<v1::RotateOperatorTokenResponse> Operators::Rotate(
    const Call& call, const v1::RotateOperatorTokenRequest& request) {
  using Response = v1::RotateOperatorTokenResponse;
  if (request.name().empty()) return RotateInFile(call, request);
  const Mint mint(call, request.request_id());
  return mint.Redeem(context_.ledger.Once<Response>(
      call.caller, request, kCatalog, [&](Change& change, Response& response) {
        ASSIGN_OR_RETURN(OperatorRecord record, Stored(request.name()));
        change.batch.Delete(keys::kOperatorTokens + record.token_hash());
        response.set_token(mint.NewVoucher());
        record.set_token_hash(Mint::TokenHash(response.token()));
        PutOperator(record, change.batch);
        change.Tell({"operator.rotated", ObjectName("operator", request.name())});
        change.committed = context_.hooks.token_revoked;
        return absl::OkStatus();
      }));
}

// The file is written after the receipt. If a crash comes between, the old token still works, and
// its holder finishes the job by repeating the request. A named admin cannot, as its repeat might
// bring back a token that has been replaced since.
absl::StatusOr<v1::RotateOperatorTokenResponse> Operators::RotateInFile(
    const Call& call, const v1::RotateOperatorTokenRequest& request) {
  using Response = v1::RotateOperatorTokenResponse;
  const Mint mint(call, request.request_id());
  bool repeated = true;
  const auto make = [&](Change& change, Response& made) {
    repeated = false;
    made.set_token(mint.NewVoucher());
    change.Tell({"operator.rotated", "operator"});
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(Response response, mint.Redeem(context_.ledger.Once<Response>(
                                          call.caller, request, kCatalog, make)));
  if (in_file_.Matches(response.token())) return response;
  const bool named = !call.caller.operator_name.empty();
  if (named && repeated)
    return Aborted("that rotation is not in force; rotate again with a new request_id");
  RETURN_IF_ERROR(
      in_file_.Replace(named ? std::nullopt : std::optional(call.caller.token), response.token()));
  context_.hooks.token_revoked();
  return response;
}

}  // namespace trueseed
