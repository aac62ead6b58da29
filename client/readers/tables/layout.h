// Where a table's data starts, and which column holds what.
#pragma once

#include "client/readers/tables/dialect.h"
#include "server/tables/column_choice.h"

namespace trueseed {

struct Layout : ColumnChoice {
  Cells header;             // empty if there is none
  uint64_t data_after = 0;  // a line number
  size_t width = 0;         // the fields of a row
  char delimiter = 0;
  bool inherited = false;  // from an earlier part of the table
};

// `earlier` is the layout of the table's previous part, if there was one.
absl::StatusOr<Layout> FindLayout(const Dialect& dialect, TableShape shape,
                                  const FileOptions& options, const std::optional<Layout>& earlier,
                                  FileReport& report);

}  // namespace trueseed
