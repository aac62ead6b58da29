// Which two columns of a table hold the ends of its edges. They draw on one population of ids,
// which a row number, a date or a tweet's id does not.
#pragma once

#include <array>

#include "server/base/status.h"
#include "server/tables/column_profile.h"
#include "server/tables/table_shape.h"

namespace trueseed {

struct TableEvidence {
  std::string HeadingOf(size_t column) const {
    return column < header.size() ? header[column] : "";
  }

  // `column 2 ("user_id")`.
  std::string Describe(size_t column) const;

  const Cells& header;  // empty if there is none
  std::vector<ColumnProfile> columns;
};

using Ends = std::array<size_t, 2>;  // in the file's order

// The first two of `spare`, which has at least two, unless the evidence speaks against one of them.
// Fails where it is divided. With `wants_values`, one column must be left over.
absl::StatusOr<Ends> ChooseEnds(const TableEvidence& table, const std::vector<size_t>& spare,
                                bool wants_values);

// Refuses two columns that plainly hold different things.
absl::Status CheckEnds(const TableEvidence& table, Ends ends);

}  // namespace trueseed
