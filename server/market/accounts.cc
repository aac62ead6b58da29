#include "server/market/accounts.h"

#include <memory>
#include <mutex>

#include "server/base/crypto.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"

namespace trueseed {
namespace {

using storage::v1::AdvertiserRecord;

// A repeated request must return the same token, yet the store must not hold it. So a token is a
// hash of 256 random bits, the operator's token and the request_id, and the receipt keeps a
// voucher: those bits and the token's own hash. The store holds neither of the other two inputs.
class Mint {
 public:
  Mint(const Call& call, std::string request_id)
      : caller_(call.caller), request_id_(std::move(request_id)) {}

  std::string NewVoucher() const {
    const std::string salt = Hex(SecureRandomBytes(kSaltDigits / 2));
    return salt + Hex(Sha256::Of(Derive(salt)));
  }

  static std::string TokenHash(const std::string& voucher) { return voucher.substr(kSaltDigits); }

  absl::StatusOr<std::string> Redeem(const std::string& voucher) const {
    // The second is for an operator who repeats its rotation with the token that it got from it.
    for (const std::string& token : {Derive(voucher.substr(0, kSaltDigits)), caller_.token}) {
      if (ConstantTimeEquals(Hex(Sha256::Of(token)), TokenHash(voucher))) return token;
    }
    return FailedPrecondition(
        "this request was made with an earlier token of the operator, so its token cannot be shown "
        "again; rotate it with a new request_id");
  }

  absl::StatusOr<v1::Advertiser> Redeem(absl::StatusOr<v1::Advertiser> advertiser) const {
    RETURN_IF_ERROR(advertiser.status());
    ASSIGN_OR_RETURN(*advertiser->mutable_token(), Redeem(advertiser->token()));
    return advertiser;
  }

 private:
  static constexpr size_t kSaltDigits = 64;

  std::string Derive(const std::string& salt) const {
    return FormatToken(Sha256().Field(caller_.token).Field(request_id_).Field(salt).Finish());
  }

  const Caller& caller_;
  const std::string request_id_;
};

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
  if (operator_token_.Matches(token)) return Caller{"", std::string(token)};
  const std::string hash = Hex(Sha256::Of(token));
  ASSIGN_OR_RETURN(const auto record, context_.store.Find<AdvertiserRecord>(keys::Token(hash)));
  if (!record || !ConstantTimeEquals(record->token_hash(), hash) ||
      record->advertiser().name().empty()) {
    return Unauthenticated("the token is not valid; check TRUESEED_TOKEN or --token-file");
  }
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
        change.committed = context_.events.token_revoked;
        return absl::OkStatus();
      }));
}

// The file is written after the receipt. If a crash comes between, the old token still works, and
// repeating the request finishes the job.
absl::StatusOr<v1::RotateOperatorTokenResponse> Accounts::RotateOperator(
    const Call& call, const v1::RotateOperatorTokenRequest& request) {
  using Response = v1::RotateOperatorTokenResponse;
  const Mint mint(call, request.request_id());
  ASSIGN_OR_RETURN(
      Response response,
      context_.ledger.Once<Response>(call.caller, request, kCatalog, [&](Change&, Response& made) {
        made.set_token(mint.NewVoucher());
        return absl::OkStatus();
      }));
  ASSIGN_OR_RETURN(*response.mutable_token(), mint.Redeem(response.token()));
  if (!operator_token_.Matches(response.token())) {
    RETURN_IF_ERROR(operator_token_.Replace(call.caller.token, response.token()));
    context_.events.token_revoked();
  }
  return response;
}

template <typename Request>
absl::StatusOr<v1::Advertiser> Accounts::SetDisabled(const Call& call, const Request& request,
                                                     bool disabled) {
  return context_.ledger.Once<v1::Advertiser>(
      call.caller, request, kCatalog, [&](Change& change, v1::Advertiser& response) {
        ASSIGN_OR_RETURN(AdvertiserRecord record, Stored(request.name()));
        change.guard = std::make_shared<std::unique_lock<std::shared_mutex>>(disabling_);
        record.mutable_advertiser()->set_disabled(disabled);
        change.batch.Put(keys::Advertiser(request.name()), record);
        change.batch.Put(keys::Token(record.token_hash()), record);
        if (disabled) change.committed = context_.events.token_revoked;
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
        change.batch.Delete(keys::Advertiser(name));
        change.batch.Delete(keys::kLeftOutAdvertisers + name);
        change.batch.Delete(keys::Token(record.token_hash()));
        change.committed = context_.events.token_revoked;
        return absl::OkStatus();
      });
}

}  // namespace trueseed
