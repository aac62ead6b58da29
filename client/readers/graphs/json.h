#pragma once

#include <absl/functional/function_ref.h>

#include "client/readers/tables/dialect.h"

namespace trueseed {

bool IsJson(std::string_view head);

// Gets a table as delimited text, with the options that describe it.
using TableReader =
    absl::FunctionRef<absl::Status(Input& rows, Dialect dialect, const FileOptions& options)>;

// Reads delimited text, JSON Lines, or a document that is or holds an array of records. `read` is
// not called for a table with no rows.
absl::Status ReadAnyTable(Input& text, const FileOptions& options, bool one_column,
                          TableReader read);

}  // namespace trueseed
