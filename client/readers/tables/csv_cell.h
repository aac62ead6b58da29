// Cells of the CSV files that trueseed writes. A spreadsheet runs a cell that starts with =, +, -,
// @, a tab or a return as a formula, so such a cell gets an apostrophe in front. So does one that
// would look as if it had got one, which keeps the mapping reversible. Plain negative numbers are
// left alone.
#pragma once

#include <string>
#include <string_view>

namespace trueseed {

bool NeedsGuard(std::string_view text);

// Guarded, and quoted if need be.
std::string CsvCell(std::string_view text);

// Undoes the guard on a cell whose quotes have been removed.
std::string_view Unguarded(std::string_view cell);

}  // namespace trueseed
