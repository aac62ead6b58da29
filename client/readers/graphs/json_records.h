// JSON records as delimited text, so that one reader finds the columns of both.
#pragma once

#include <simdjson.h>

#include <functional>
#include <optional>

#include "client/readers/tables/dialect.h"

namespace trueseed {

// Gives the next record, which lasts until the next call, or nothing at the end. An empty line of
// JSON Lines is null.
using NextRecord = std::function<absl::StatusOr<std::optional<simdjson::dom::element>>()>;

struct JsonTable {
  std::unique_ptr<Input> text;  // a line for each record
  Dialect dialect;              // with the header, if any, as line 0
  FileOptions options;
};

// Objects are flattened, so {"user": {"id": 7}} has a column user.id. The columns are those of the
// first thousand records. Arrays are rows, under `header` if that is given.
absl::StatusOr<JsonTable> TableOfRecords(NextRecord next, std::vector<std::string> header,
                                         const FileOptions& options);

// A string without its quotes, or any other value as JSON.
std::string TextOf(simdjson::dom::element value);

}  // namespace trueseed
