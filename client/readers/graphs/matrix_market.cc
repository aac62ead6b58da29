// Matrix Market: entry (i, j) is an edge from node i to node j, and the nodes are 1 to the size.

#include <absl/strings/ascii.h>

#include "client/readers/graphs/formats.h"
#include "client/readers/tables/row_reader.h"
#include "server/base/text.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

class MatrixMarketReader {
 public:
  MatrixMarketReader(Input& text, EdgeStream& edges) : rows_(text, kBlanks), edges_(edges) {}

  absl::Status Run() {
    while (true) {
      ASSIGN_OR_RETURN(const bool more, rows_.Next());
      if (!more) break;
      if (!banner_read_) {
        RETURN_IF_ERROR(rows_.Blame(ReadBanner()));
      } else if (!rows_.text().starts_with('%')) {
        RETURN_IF_ERROR(rows_.Blame(size_ == 0 ? ReadSize() : ReadEntry()));
      }
    }
    if (size_ == 0 || read_ != entries_) {
      return InvalidArgument(
          "the size line states {} entries, but {} follow; the file may be truncated", entries_,
          read_);
    }
    RETURN_IF_ERROR(edges_.CheckDeclaredNodes(size_));
    for (uint64_t node = 1; node <= size_; ++node)
      RETURN_IF_ERROR(edges_.writer().AddNode(std::to_string(node)));
    return absl::OkStatus();
  }

 private:
  absl::Status ReadBanner() {
    banner_read_ = true;
    const std::string banner = absl::AsciiStrToLower(std::string(rows_.text()));
    const auto has = [&](std::string_view word) { return banner.find(word) != std::string::npos; };
    dense_ = has("array");
    symmetric_ = has("symmetric");
    if (!has("%matrixmarket") && banner.starts_with('%') && !dense_) {
      edges_.report().Notice(fmt::format(
          "the file has no Matrix Market banner, and is read as a {} matrix in coordinates",
          symmetric_ ? "symmetric" : "general"));
    } else if (!has("%matrixmarket") || !(dense_ || has("coordinate"))) {
      return InvalidArgument(
          "this is not a banner such as %%MatrixMarket matrix coordinate pattern general");
    }
    if (!has("complex") && !has("skew") && !has("hermitian")) return absl::OkStatus();
    return InvalidArgument(
        "a complex or skew-symmetric matrix is not a social graph; use a real or pattern one");
  }

  absl::Status ReadSize() {
    const auto& fields = rows_.fields();
    if (fields.size() != (dense_ ? 2 : 3) || !WholeNumber(fields.back())) {
      return InvalidArgument("this is not a size line: rows, columns{}",
                             dense_ ? "" : " and entries");
    }
    size_ = WholeNumber(fields[0]).value_or(0);
    if (size_ == 0 || size_ > UINT32_MAX || WholeNumber(fields[1]) != size_) {
      return InvalidArgument("a graph's matrix is square, with from 1 to {} rows", UINT32_MAX);
    }
    const uint64_t cells = symmetric_ ? size_ * (size_ + 1) / 2 : size_ * size_;
    entries_ = dense_ ? cells : WholeNumber(fields[2]).value_or(0);
    return absl::OkStatus();
  }

  absl::Status ReadEntry() {
    const auto& fields = rows_.fields();
    if (++read_ > entries_)
      return InvalidArgument("the size line states only {} entries", entries_);
    if (dense_) return ReadCell();
    const uint64_t row = WholeNumber(fields[0]).value_or(0);
    const uint64_t column = fields.size() < 2 ? 0 : WholeNumber(fields[1]).value_or(0);
    if (row == 0 || row > size_ || column == 0 || column > size_ || fields.size() > 3) {
      return InvalidArgument("an entry is two numbers from 1 to {}, and perhaps a value", size_);
    }
    return edges_.AddWritten(std::to_string(row), std::to_string(column),
                             fields.size() > 2 ? fields[2] : "", symmetric_);
  }

  // An array lists its columns in turn; a symmetric one only from the diagonal down.
  absl::Status ReadCell() {
    if (++row_ > size_) {
      ++column_;
      row_ = symmetric_ ? column_ : 1;
    }
    ASSIGN_OR_RETURN(const double value, ReadNumber(rows_.text(), edges_.options().decimal));
    if (value == 0) return absl::OkStatus();
    return edges_.AddWritten(std::to_string(row_), std::to_string(column_), rows_.text(),
                             symmetric_);
  }

  RowReader rows_;
  EdgeStream& edges_;
  bool banner_read_ = false;
  bool dense_ = false;
  bool symmetric_ = false;
  uint64_t size_ = 0;
  uint64_t entries_ = 0;
  uint64_t read_ = 0;
  uint64_t row_ = 0;
  uint64_t column_ = 1;
};

}  // namespace

absl::Status ReadMatrixMarket(Input& text, EdgeStream& edges) {
  return MatrixMarketReader(text, edges).Run();
}

}  // namespace trueseed
