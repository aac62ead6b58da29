// What the words in and above a table say about the direction of its edges.
#pragma once

#include <optional>
#include <string_view>

#include "client/readers/tables/dialect.h"

namespace trueseed {

// Whether the comments at the top call it undirected: KONECT's "% sym", SNAP's "# Undirected
// graph".
absl::StatusOr<std::optional<bool>> StatedUndirected(const Dialect& dialect,
                                                     const FileOptions& options);

// The same for a cell of Gephi's Type column, which is in its user's language.
std::optional<bool> TypeIsUndirected(std::string_view type);

// Whether the text speaks of following, where influence runs against the arrow.
bool SpeaksOfFollowing(std::string_view text);

}  // namespace trueseed
