#pragma once

#include <absl/functional/function_ref.h>

#include "client/readers/tables/dialect.h"

namespace trueseed {

bool IsJson(std::string_view head);

// Gets JSON records as delimited text, with the options that describe it.
using TableReader =
    absl::FunctionRef<absl::Status(Input& rows, Dialect dialect, const FileOptions& options)>;

// Reads JSON Lines, or a document that is or holds an array of records.
absl::Status ReadJsonTable(Input& text, const FileOptions& options, TableReader read);

}  // namespace trueseed
