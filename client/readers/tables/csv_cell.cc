#include "client/readers/tables/csv_cell.h"

#include <absl/strings/str_replace.h>

#include <algorithm>

namespace trueseed {

bool NeedsGuard(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of("' ")));
  if (text.empty() || std::string_view("=+-@\t\r\n").find(text[0]) == std::string_view::npos)
    return false;
  const bool negative_number = text[0] == '-' && text.size() > 1 &&
                               text.find_first_not_of("0123456789", 1) == std::string_view::npos;
  return !negative_number;
}

std::string CsvCell(std::string_view text) {
  std::string cell = (NeedsGuard(text) ? "'" : "") + std::string(text);
  const bool plain = std::ranges::all_of(cell, [](char c) {
    return (c > ' ' && c < 0x7F) && std::string_view("\",;|#%").find(c) == std::string_view::npos;
  });
  return plain ? cell : '"' + absl::StrReplaceAll(cell, {{"\"", "\"\""}}) + '"';
}

std::string_view Unguarded(std::string_view cell) {
  return cell.starts_with('\'') && NeedsGuard(cell) ? cell.substr(1) : cell;
}

}  // namespace trueseed
