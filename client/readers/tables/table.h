#pragma once

#include <map>
#include <memory>
#include <string_view>

#include "client/readers/tables/layout.h"
#include "client/readers/tables/row_reader.h"
#include "server/tables/id_mender.h"

namespace trueseed {

// The first line of an export whose ids need guarding, against spreadsheets or against being
// mended. A header follows.
inline constexpr std::string_view kGuardNote =
    "# trueseed: an apostrophe guards each id that could pass for a formula";

// The data rows of delimited text, with the columns of a shape found in them.
class TextTable {
 public:
  // `text`, `options` and `report` must outlive the table. `earlier` is the layout of its previous
  // part, if any.
  static absl::StatusOr<std::unique_ptr<TextTable>> Open(
      Input& text, TableShape shape, const FileOptions& options, FileReport& report,
      const std::optional<Layout>& earlier = std::nullopt);

  // The same, for one who has looked at the dialect already.
  static absl::StatusOr<std::unique_ptr<TextTable>> Open(Input& text, Dialect dialect,
                                                         TableShape shape,
                                                         const FileOptions& options,
                                                         FileReport& report,
                                                         const std::optional<Layout>& earlier);

  // False at the end. Passes over comments, decoration and totals and rows with a missing id, and
  // fails on a row with more fields than the table.
  absl::StatusOr<bool> Next();

  // The row's cell for a column of the shape, mended if it is an id; empty if it has none.
  std::string_view Cell(size_t column) const { return cells_[column]; }

  // Like Cell(), but an empty one is an error.
  absl::Status Require(size_t column) const;
  absl::StatusOr<double> Number(size_t column) const;

  // From now on, cells lose the guard of CsvCell().
  void Unguard() {
    guarded_ = true;
    ids_.Disable();
  }

  // Counts the row as one that is dropped, since its `what` is a placeholder.
  void Drop(std::string_view what);

  // The cells of the sample's data rows, for a column of the shape.
  std::vector<std::string_view> SampleOf(size_t column) const;

  const FileOptions& options() const { return options_; }
  const RowReader& row() const { return reader_; }
  const Dialect& dialect() const { return dialect_; }
  const Layout& layout() const { return layout_; }

 private:
  TextTable(Input& text, TableShape shape, const FileOptions& options, FileReport& report,
            Dialect dialect, Layout layout);

  void StudySample();
  bool TakeCells();
  absl::StatusOr<bool> IsData();
  absl::StatusOr<bool> IsComment();
  absl::StatusOr<bool> IsDecoration();
  absl::Status CheckWidth() const;
  bool MayHaveShifted() const;
  absl::StatusOr<bool> MendIds();
  void NoteWhatWasPassedOver();

  const TableShape shape_;
  const FileOptions& options_;
  FileReport& report_;
  const Dialect dialect_;
  const Layout layout_;
  RowReader reader_;
  IdMender ids_;
  std::vector<std::string_view> cells_;
  std::vector<std::string> mended_;
  std::optional<char> decimal_;
  bool numeric_ids_ = true;  // in the sample's rows that have no mark
  bool marked_ids_ = false;  // some id after the first column starts with a mark
  bool guarded_ = false;
  uint64_t doubtful_comments_ = 0;
  uint64_t first_doubtful_line_ = 0;
  uint64_t rows_ = 0;  // since the last footer, with the incomplete ones
  uint64_t previous_line_ = 0;
  struct Dropped {
    uint64_t count = 0;
    std::string first;
  };
  std::map<std::string_view, Dropped> dropped_;  // by what they lack; totals lack nothing
  absl::Status unless_last_;                     // of a row that was taken for a total
};

}  // namespace trueseed
