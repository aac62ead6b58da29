#include "server/tables/spelling_watch.h"

#include <absl/strings/ascii.h>

#include "server/base/text.h"

namespace trueseed {
namespace {

// In lower case and ASCII's width, with a star for each accented letter and no last full stop.
std::string OutlineOf(std::string_view label) {
  std::string outline;
  for (size_t i = 0; i < label.size(); ++i) {
    const auto byte = [&](size_t ahead) {
      return i + ahead < label.size() ? static_cast<uint8_t>(label[i + ahead]) : 0;
    };
    const int wide = byte(0) == 0xEF ? (byte(1) - 0xBC) * 0x40 + byte(2) - 0x60 : 0;
    if (wide > ' ' && wide <= '~') {
      outline += absl::ascii_tolower(wide);
      i += 2;
    } else if (byte(0) >= 0xC3 && byte(0) <= 0xC5) {  // a Latin letter with its accent
      outline += '*';
      ++i;
    } else if (byte(0) == 0xCC && !outline.empty()) {  // an accent after its letter
      outline.back() = '*';
      ++i;
    } else {
      outline += absl::ascii_tolower(label[i]);
    }
  }
  if (outline.ends_with('.')) outline.pop_back();
  return outline;
}

}  // namespace

void SpellingWatch::See(std::string_view label) {
  constexpr int kMostRows = 50'000;
  if (seen_ == kMostRows) return;
  ++seen_;
  const std::string& first = first_by_outline_.try_emplace(OutlineOf(label), label).first->second;
  if (first == label) return;
  report_.Notice(
      fmt::format("{} and {} differ only in case or in how they were typed, and count as two {}",
                  Quoted(first), Quoted(label), plural_));
  seen_ = kMostRows;
}

}  // namespace trueseed
