#include "server/market/accounts.h"

#include <memory>
#include <mutex>

#include "server/base/crypto.h"
#include "server/market/mint.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"

namespace trueseed {
namespace {

using storage::v1::AdvertiserRecord;

void IssueToken(const Mint& mint, AdvertiserRecord record, Change& change,
                v1::Advertiser& response) {
  if (!record.token_hash().empty()) change.batch.Delete(keys::Token(record.token_hash()));
  response = record.advertiser();
  response.set_token(mint.NewVoucher());
  record.set_token_hash(Mint::TokenHash(response.token()));
  change.batch.Put(keys::Advertiser(response.name()), record);
  change.batch.Put(keys::Token(record.token_hash()), record);
}

}  // namespace

absl::StatusOr<AdvertiserRecord> Accounts::Stored(const std::string& name) const {
  return Require<AdvertiserRecord>(context_.store, "advertiser", name, keys::Advertiser(name));
}

// The look-up is by the token's hash, so its timing says nothing about any token.
absl::StatusOr<Caller> Accounts::Authenticate(std::string_view token) const {
  if (operators_.IsInFile(token)) return Caller{"", std::string(token)};
  const std::string hash = Hex(Sha256::Of(token));
  ASSIGN_OR_RETURN(const auto record, context_.store.Find<AdvertiserRecord>(keys::Token(hash)));
  if (!record || !ConstantTimeEquals(record->token_hash(), hash) ||
      record->advertiser().name().empty())
    return operators_.Authenticate(token);
  if (record->advertiser().disabled()) {
    return WithReason("ADVERTISER_DISABLED",
                      PermissionDenied("this advertiser is disabled; ask the operator"));
  }
  return Caller{record->advertiser().name(), std::string(token)};
}

absl::Status Accounts::CheckInvitable(const std::string& name) const {
  ASSIGN_OR_RETURN(const AdvertiserRecord record, Stored(name));
  if (!record.advertiser().disabled()) return absl::OkStatus();
  return WithReason(
      "ADVERTISER_DISABLED",
      FailedPrecondition("advertiser {} is disabled; enable it or leave it out", Quoted(name)));
}

void Accounts::FreezeDisabled(Change& change) const {
  change.guard = std::make_shared<std::shared_lock<std::shared_mutex>>(disabling_);
}

absl::StatusOr<v1::Advertiser> Accounts::Create(const Call& call,
                                                const v1::CreateAdvertiserRequest& request) {
  const Mint mint(call, request.request_id());
  return mint.Redeem(context_.ledger.Once<v1::Advertiser>(
      call.caller, request, kCatalog, [&](Change& change, v1::Advertiser& response) {
        const absl::Status existing = Stored(request.name()).status();
        if (existing.ok()) {
          return AlreadyExists("advertiser {} already exists; rotate its token if that was lost",
                               Quoted(request.name()));
        }
        if (!absl::IsNotFound(existing)) return absl::Status(existing);
        AdvertiserRecord record;
        record.mutable_advertiser()->set_name(request.name());
        *record.mutable_advertiser()->mutable_create_time() = Now();
        IssueToken(mint, std::move(record), change, response);
        change.Tell({"advertiser.created", ObjectName("advertiser", request.name())});
        return absl::OkStatus();
      }));
}

absl::StatusOr<v1::Advertiser> Accounts::Rotate(const Call& call,
                                                const v1::RotateAdvertiserTokenRequest& request) {
  const Mint mint(call, request.request_id());
  return mint.Redeem(context_.ledger.Once<v1::Advertiser>(
      call.caller, request, kCatalog, [&](Change& change, v1::Advertiser& response) {
        ASSIGN_OR_RETURN(AdvertiserRecord record, Stored(request.name()));
        IssueToken(mint, std::move(record), change, response);
        change.Tell(
            {"advertiser.rotated", ObjectName("advertiser", request.name()), {request.name()}});
        change.committed = context_.hooks.token_revoked;
        return absl::OkStatus();
      }));
}

template <typename Request>
absl::StatusOr<v1::Advertiser> Accounts::SetDisabled(const Call& call, const Request& request,
                                                     bool disabled) {
  return context_.ledger.Once<v1::Advertiser>(
      call.caller, request, kCatalog, [&](Change& change, v1::Advertiser& response) {
        ASSIGN_OR_RETURN(AdvertiserRecord record, Stored(request.name()));
        change.guard = std::make_shared<std::unique_lock<std::shared_mutex>>(disabling_);
        if (record.advertiser().disabled() != disabled) {
          change.Tell({disabled ? "advertiser.disabled" : "advertiser.enabled",
                       ObjectName("advertiser", request.name()),
                       {request.name()}});
        }
        record.mutable_advertiser()->set_disabled(disabled);
        change.batch.Put(keys::Advertiser(request.name()), record);
        change.batch.Put(keys::Token(record.token_hash()), record);
        if (disabled) change.committed = context_.hooks.token_revoked;
        response = record.advertiser();
        return absl::OkStatus();
      });
}

absl::StatusOr<v1::Advertiser> Accounts::Disable(const Call& call,
                                                 const v1::DisableAdvertiserRequest& request) {
  return SetDisabled(call, request, true);
}

absl::StatusOr<v1::Advertiser> Accounts::Enable(const Call& call,
                                                const v1::EnableAdvertiserRequest& request) {
  return SetDisabled(call, request, false);
}

absl::StatusOr<v1::ListAdvertisersResponse> Accounts::List(
    const Call& /*call*/, const v1::ListAdvertisersRequest& request) const {
  v1::ListAdvertisersResponse response;
  RETURN_IF_ERROR(FillPage(
      context_.store, keys::kAdvertisers, request, response,
      [&](const Row& row) -> absl::StatusOr<bool> {
        ASSIGN_OR_RETURN(const AdvertiserRecord record, Store::Parse<AdvertiserRecord>(row.value));
        if (request.has_disabled() && request.disabled() != record.advertiser().disabled())
          return false;
        *response.add_advertisers() = record.advertiser();
        return true;
      }));
  return response;
}

absl::StatusOr<google::protobuf::Empty> Accounts::Delete(
    const Call& call, const v1::DeleteAdvertiserRequest& request) {
  const std::string& name = request.name();
  return context_.ledger.Once<google::protobuf::Empty>(
      call.caller, request, kCatalog, [&](Change& change, google::protobuf::Empty& /*response*/) {
        ASSIGN_OR_RETURN(const AdvertiserRecord record, Stored(name));
        RETURN_IF_ERROR(CheckUnused(context_.store, {keys::Invitations(name)},
                                    "advertiser " + Quoted(name), "round"));
        change.Tell({"advertiser.deleted", ObjectName("advertiser", name)});
        change.batch.Delete(keys::Advertiser(name));
        change.batch.Delete(keys::kLeftOutAdvertisers + name);
        change.batch.Delete(keys::Token(record.token_hash()));
        change.committed = context_.hooks.token_revoked;
        return absl::OkStatus();
      });
}

}  // namespace trueseed
