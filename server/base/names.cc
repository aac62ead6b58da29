#include "server/base/names.h"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "server/base/text.h"

namespace trueseed {

absl::Status CheckName(std::string_view kind, std::string_view name) {
  constexpr size_t kLongest = 128;
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
  };
  if (!name.empty() && name.size() <= kLongest && absl::ascii_isalnum(name[0]) &&
      std::ranges::all_of(name, allowed)) {
    return absl::OkStatus();
  }
  return InvalidArgument(
      "the {} name {} is not valid; use 1 to {} characters from A-Z, a-z, 0-9, \"-\", \"_\" and "
      "\".\", starting with a letter or digit",
      kind, Quoted(name), kLongest);
}

}  // namespace trueseed
