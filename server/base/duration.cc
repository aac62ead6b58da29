#include "server/base/duration.h"

#include <absl/strings/numbers.h>

#include "server/base/text.h"

namespace trueseed {

absl::StatusOr<absl::Duration> ParseDuration(std::string_view what, std::string_view text) {
  // Abseil stops at hours, so weeks and days are taken off first.
  absl::string_view rest(text.data(), text.size());
  absl::Duration days;
  for (const auto& [unit, hours] : {std::pair('w', 168), std::pair('d', 24)}) {
    const size_t end = rest.find(unit);
    if (double count = 0;
        end != absl::string_view::npos && absl::SimpleAtod(rest.substr(0, end), &count)) {
      days += absl::Hours(count * hours);
      rest.remove_prefix(end + 1);
    }
  }
  absl::Duration duration;
  if (!text.empty() && (rest.empty() || absl::ParseDuration(rest, &duration)) &&
      absl::AbsDuration(days + duration) <= absl::Hours(1e6))
    return days + duration;
  return InvalidArgument("{} is {}; give a duration such as 90s, 2h, 7d or 2w", what, Quoted(text));
}

}  // namespace trueseed
