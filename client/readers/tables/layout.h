// Which row of a table is its header, and which column holds what.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/readers/tables/dialect.h"

namespace trueseed {

struct Column {
  std::string_view flag;  // that names it
  std::string chosen;     // by that flag
  std::vector<std::string_view>
      names;  // headers that mean it, best first, as Normalized() gives them
  bool numeric = false;
};

struct TableShape {
  std::vector<Column> columns;                    // in their order in a file with no header
  std::function<bool(std::string_view)> is_node;  // if the nodes are known already
  bool one_column() const { return columns.size() == 1; }
};

struct Layout {
  std::vector<size_t> positions;    // of the shape's columns
  std::vector<std::string> header;  // empty if there is none
  uint64_t data_after = 0;          // a line number
  size_t width = 0;                 // the fields of a row
  bool named = false;               // the user has said where the columns are
};

// In lower case, with letters and digits only: "From Node-ID" is "fromnodeid".
std::string Normalized(std::string_view header);

absl::StatusOr<Layout> FindLayout(const Dialect& dialect, const TableShape& shape,
                                  const FileOptions& options, FileReport& report);

}  // namespace trueseed
