// Where a table's data starts, and which column holds what.
#pragma once

#include "client/readers/tables/dialect.h"
#include "client/readers/tables/table_shape.h"

namespace trueseed {

struct Layout {
  std::vector<size_t> positions;  // of the shape's columns
  Cells header;                   // empty if there is none
  uint64_t data_after = 0;        // a line number
  size_t width = 0;               // the fields of a row
  bool named = false;             // the user has said where the columns are
  char delimiter = 0;
  bool numbered = false;   // a column of row numbers is passed over
  bool inherited = false;  // from an earlier part of the table
};

// `earlier` is the layout of the table's previous part, if there was one.
absl::StatusOr<Layout> FindLayout(const Dialect& dialect, TableShape shape,
                                  const FileOptions& options, const std::optional<Layout>& earlier,
                                  FileReport& report);

}  // namespace trueseed
