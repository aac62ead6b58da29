#include "server/market/operator_token.h"

#include <algorithm>

#include "server/base/crypto.h"
#include "server/base/files.h"
#include "server/base/text.h"

namespace trueseed {

std::string FormatToken(std::string_view bytes) { return "ts_" + Hex(bytes); }

absl::Status OperatorToken::Load() {
  constexpr size_t kShortest = 32;
  absl::StatusOr<std::string> token = ReadTrimmedFile(file_);
  if (absl::IsNotFound(token.status())) {
    token = FormatToken(SecureRandomBytes(32));
    RETURN_IF_ERROR(WritePrivateFile(file_, *token + '\n'));
  }
  RETURN_IF_ERROR(token.status());
  if (token->size() < kShortest) {
    return FailedPrecondition("{} holds fewer than {} characters; delete it to get a new token",
                              Printable(file_.string()), kShortest);
  }
  if (!std::ranges::all_of(*token, [](char c) { return c >= ' ' && c <= '~'; })) {
    return DataLoss("{} is damaged; delete it to get a new token", Printable(file_.string()));
  }
  const std::lock_guard lock(mutex_);
  hash_ = Sha256::Of(*token);
  return absl::OkStatus();
}

bool OperatorToken::Matches(std::string_view token) const {
  const std::string hash = Sha256::Of(token);
  const std::lock_guard lock(mutex_);
  return ConstantTimeEquals(hash, hash_);
}

absl::Status OperatorToken::Replace(const std::optional<std::string>& current,
                                    const std::string& next) {
  const std::lock_guard lock(mutex_);
  if (current && !ConstantTimeEquals(Sha256::Of(*current), hash_)) {
    return Aborted("the operator's token was rotated by another call; read operator.token");
  }
  RETURN_IF_ERROR(WritePrivateFile(file_, next + '\n'));
  hash_ = Sha256::Of(next);
  return absl::OkStatus();
}

}  // namespace trueseed
