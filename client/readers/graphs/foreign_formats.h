// Formats that would import as nonsense if they were taken for edge lists. Each is refused by its
// name, with a way to convert it.
#pragma once

#include <string_view>

#include "client/readers/tables/dialect.h"
#include "client/readers/tables/layout.h"

namespace trueseed {

// Those that their first lines mark.
absl::Status RefuseForeignText(std::string_view head);

// Those that only the shape of their rows gives away: matrices and lists of neighbours.
absl::Status RefuseForeignTable(const Dialect& dialect);

// A table that has a whole list of users where an end of an edge should be.
absl::Status RefuseListCells(const Dialect& dialect, const Layout& layout);

}  // namespace trueseed
