#pragma once

#include <string>

#include "server/base/crypto.h"
#include "server/market/operator_token.h"
#include "server/market/plumbing/call.h"

namespace trueseed {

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

  template <typename Response>
  absl::StatusOr<Response> Redeem(absl::StatusOr<Response> response) const {
    RETURN_IF_ERROR(response.status());
    ASSIGN_OR_RETURN(*response->mutable_token(), Redeem(response->token()));
    return response;
  }

 private:
  static constexpr size_t kSaltDigits = 64;

  std::string Derive(const std::string& salt) const {
    return FormatToken(Sha256().Field(caller_.token).Field(request_id_).Field(salt).Finish());
  }

  const Caller& caller_;
  const std::string request_id_;
};

}  // namespace trueseed
