// Which column of a table plays which role. Files and Python's objects both go by these rules.
#pragma once

#include "server/tables/table_options.h"
#include "server/tables/table_shape.h"

namespace trueseed {

struct ColumnChoice {
  std::vector<size_t> positions;  // of the shape's columns
  bool named = false;             // the user has said where some are
  bool numbered = false;          // a column of row numbers is passed over
  bool ends_named = false;        // the headings say that two columns are the ends of an edge
};

// Flags come first. After them a column is taken only if it is the one plausible choice, going by
// its heading, its cells and the graph. Otherwise the error names the candidates and the flag.
// `header` is empty if there is none.
absl::StatusOr<ColumnChoice> ChooseColumns(const TableShape& shape, const Cells& header, Rows data,
                                           size_t width, const TableOptions& options,
                                           FileReport& report);

// Whether `rows` are advertisers' names above a column of seeds for each, as the graph shows.
absl::StatusOr<bool> HasColumnPerAdvertiser(const TableShape& shape, Rows rows,
                                            const TableOptions& options);

}  // namespace trueseed
