#pragma once

#include <memory>
#include <string_view>

#include "client/readers/tables/layout.h"
#include "client/readers/tables/row_reader.h"

namespace trueseed {

// The first line of an export whose ids needed guarding against spreadsheets. A header follows.
inline constexpr std::string_view kGuardNote =
    "# trueseed: an apostrophe guards each id that could pass for a formula";

// The data rows of delimited text, with the columns of a shape found in them.
class TextTable {
 public:
  // `text`, `options` and `report` must outlive the table.
  static absl::StatusOr<std::unique_ptr<TextTable>> Open(Input& text, TableShape shape,
                                                         const FileOptions& options,
                                                         FileReport& report);

  // False at the end. Passes over comments, and fails on a row with more fields than the table.
  absl::StatusOr<bool> Next();

  // The row's cell for a column of the shape; empty if it has none.
  std::string_view Cell(size_t column) const;

  // Like Cell(), but an empty one is an error.
  absl::Status Require(size_t column) const;
  absl::StatusOr<double> Number(size_t column) const;

  // From now on, cells lose the guard of CsvCell().
  void Unguard() { guarded_ = true; }

  const RowReader& row() const { return reader_; }
  const Dialect& dialect() const { return dialect_; }
  const Layout& layout() const { return layout_; }

 private:
  TextTable(Input& text, TableShape shape, const FileOptions& options, FileReport& report,
            Dialect dialect, Layout layout);

  void StudySample();
  absl::StatusOr<bool> IsComment();
  absl::Status CheckWidth() const;

  const TableShape shape_;
  const FileOptions& options_;
  FileReport& report_;
  const Dialect dialect_;
  const Layout layout_;
  RowReader reader_;
  std::optional<char> decimal_;
  bool numeric_ids_ = true;  // in the sample's rows that have no mark
  bool marked_ids_ = false;  // some id after the first column starts with a mark
  bool guarded_ = false;
  uint64_t doubtful_comments_ = 0;
  uint64_t first_doubtful_line_ = 0;
};

}  // namespace trueseed
