#include "client/cli/terminal/terminal.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>
#include <google/protobuf/util/time_util.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "server/base/text.h"

namespace trueseed {
namespace {

size_t Width(std::string_view text) {
  return std::ranges::count_if(text, [](char byte) { return (byte & 0xC0) != 0x80; });
}

}  // namespace

void PrintTable(std::string_view alignment, const std::vector<TableRow>& rows) {
  std::vector<size_t> widths(alignment.size());
  for (const TableRow& row : rows) {
    for (size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], Width(Printable(row[i])));
  }
  for (const TableRow& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string cell = Printable(row[i]);
      const std::string padding(widths[i] - Width(cell), ' ');
      line += alignment[i] == 'r' ? padding + cell : cell + padding;
      line += "  ";
    }
    absl::StripTrailingAsciiWhitespace(&line);
    fmt::print("{}\n", line);
  }
}

void Notice(std::string_view text) { fmt::print(stderr, "note: {}\n", Printable(text)); }

void PrintWarnings(const Repeated<std::string>& warnings) {
  for (const std::string& warning : warnings)
    fmt::print(stderr, "warning: {}\n", Printable(warning));
}

std::string Count(uint64_t count) {
  std::string digits = std::to_string(count);
  for (size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

std::string Amount(double amount) {
  return amount >= 1000 && amount < 1e15 ? Count(std::llround(amount))
                                         : fmt::format("{:.4g}", amount);
}

std::string Percent(double share) {
  return fmt::format("{:.1f}%", std::isfinite(share) ? 100 * share : 0);
}

std::string Ratio(double ratio) { return fmt::format("{:.3f}", std::floor(ratio * 1000) / 1000); }

std::string RoughMoney(double micros) {
  const double units = micros / 1e6;
  const int zeros = units > 0 ? static_cast<int>(-std::floor(std::log10(units))) : 0;
  return fmt::format("{:.{}f}", units, std::clamp(zeros + 2, 2, 12));
}

std::string Time(const google::protobuf::Timestamp& time) {
  using google::protobuf::util::TimeUtil;
  return TimeUtil::ToString(TimeUtil::SecondsToTimestamp(time.seconds()));
}

std::string Word(std::string_view enum_name) {
  std::string word = absl::AsciiStrToLower(std::string(enum_name.substr(enum_name.find('_') + 1)));
  std::ranges::replace(word, '_', '-');
  return word;
}

ProgressBar::ProgressBar() : enabled_(isatty(STDERR_FILENO) != 0) {}

void ProgressBar::Show(double fraction, std::string_view label) {
  constexpr size_t kCells = 24;
  const auto now = std::chrono::steady_clock::now();
  if (!enabled_ || (now < next_draw_ && fraction < 1)) return;
  next_draw_ = now + std::chrono::milliseconds(80);
  const std::string filled(static_cast<size_t>(std::clamp(fraction, 0.0, 1.0) * kCells), '#');
  fmt::print(stderr, "\r[{:<{}}] {}\x1b[K", filled, kCells, Printable(label));
  drawn_ = true;
}

void ProgressBar::Erase() {
  if (std::exchange(drawn_, false)) std::fputs("\r\x1b[K", stderr);
}

}  // namespace trueseed
