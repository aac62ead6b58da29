#pragma once

#include <optional>
#include <string_view>
#include <utility>
#include <vector>

namespace trueseed {

// The keys and values, as written, of a dictionary such as NetworkX's {'weight': 0.5}. Strings lose
// their quotes, and numbers a wrapper such as np.float64(). Absent if it is malformed.
std::optional<std::vector<std::pair<std::string_view, std::string_view>>> PythonDict(
    std::string_view text);

}  // namespace trueseed
