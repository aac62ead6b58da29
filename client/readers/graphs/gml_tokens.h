#pragma once

#include <cstdint>
#include <string>

#include "client/readers/bytes/byte_source.h"

namespace trueseed {

struct GmlToken {
  enum class Kind : uint8_t { kEnd, kOpen, kClose, kWord, kString };
  Kind kind = Kind::kEnd;
  std::string text;  // a string's without its quotes, and with its entities replaced
};

class GmlTokens {
 public:
  explicit GmlTokens(Input& text) : input_(text) {}

  absl::StatusOr<GmlToken> Next();
  uint64_t line() const { return line_; }

 private:
  // Takes the text before the first of `stops`; or, if `among`, before the first that is not one.
  absl::StatusOr<std::string> TakeUntil(std::string_view stops, bool among = false);

  Input& input_;
  uint64_t line_ = 1;
};

}  // namespace trueseed
