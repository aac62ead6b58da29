// Numbers as people and spreadsheets write them.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// Digits only.
std::optional<uint64_t> WholeNumber(std::string_view text);

// Reads 0.5, 0,5, 50%, 5e-1, 1,234.5, 1.234,5 and 1 234. `decimal` is the file's decimal mark, if
// known. Without it 1,234 is refused as ambiguous, and 1.234 has a decimal point.
absl::StatusOr<double> ReadNumber(std::string_view text, std::optional<char> decimal);

// Whether the text is a number under either mark.
bool IsNumber(std::string_view text);

// The decimal mark, if `text` is a number that shows it beyond doubt.
std::optional<char> DecimalMarkOf(std::string_view text);

}  // namespace trueseed
