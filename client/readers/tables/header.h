// Which row of a table is its header.
#pragma once

#include "client/readers/tables/dialect.h"
#include "server/tables/column_profile.h"
#include "server/tables/table_shape.h"

namespace trueseed {

// The fields that most rows have.
size_t UsualWidth(Rows rows);

bool NamesTheColumns(const Cells& cells, const TableShape& shape);

// The header's index among the dialect's rows, where the evidence leaves no doubt.
absl::StatusOr<std::optional<size_t>> FindHeader(const Dialect& dialect, const TableShape& shape,
                                                 std::optional<bool> stated);

// SNAP and others put the header in the last comment. Empty if there is none.
Cells CommentedHeader(const Dialect& dialect, const TableShape& shape, size_t width);

// Whether the first row is unlike the others, as a header would be. That is too little to go by,
// unless its ids also turn out never to recur.
bool StandsOut(Rows rows, std::span<const size_t> id_positions);

}  // namespace trueseed
