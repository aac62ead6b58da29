#pragma once

#include <absl/strings/ascii.h>

#include <span>
#include <string>
#include <string_view>

#include "server/tables/id_cell.h"
#include "server/tables/table_options.h"

namespace trueseed {

// Whether a campaign, an advertiser or a block is a placeholder. NA may well be North America.
bool IsNoLabel(std::string_view cell, const TableOptions& options);

// Undoes what tools and people do to the ids of one table. Among numbers, a word such as NULL is a
// gap and 108.0 is 108. Among names, both may be real.
class IdMender {
 public:
  enum class Table : uint8_t {
    kEdges,    // as programs write them, with no totals or headings
    kList,     // of one column
    kColumns,  // any other
  };
  enum class Verdict : uint8_t {
    kUser,
    kMissing,
    kTotal,
    kTotalIfLast,  // or else it may be someone's name
  };

  // `cells` are the sample's ids. `is_node` may be empty.
  IdMender(std::span<const std::string_view> cells, Table table, const TableOptions& options,
           std::function<bool(std::string_view)> is_node, FileReport& report);

  // From now on all ids are taken as they stand.
  void Disable() { literal_ = true; }

  // True for nearly all ids that need no mending.
  bool IsPlain(std::string_view id) const {
    if (numbers_) return IsDigits(id);
    if (id.empty() || drops_words_) return false;
    if (table_ == Table::kEdges)
      return absl::ascii_isalnum(id[0]) || (id[0] & 0x80) != 0 || id[0] == '@';
    const bool could_be_total = absl::ascii_isupper(id[0]) && !absl::ascii_isdigit(id.back());
    return (absl::ascii_isalnum(id[0]) || id[0] == '@') && !could_be_total &&
           std::ranges::none_of(id, [](char c) { return c == ' ' || c == ':' || c == '/'; });
  }

  // A mended `id` points into `room` or into the cell. `starts_group` says that it is the first, or
  // follows an empty line, as a heading would.
  absl::StatusOr<Verdict> Mend(std::string_view& id, std::string& room, bool starts_group = false);

  // For a kTotalIfLast that was not the last.
  static absl::Status RefuseTotal(std::string_view id);

 private:
  std::string_view Unguarded(std::string_view id) const;
  absl::StatusOr<Verdict> JudgeWord(std::string_view id, bool starts_group) const;
  absl::Status MendFloat(std::string_view& id, std::string& room);

  const Table table_;
  const std::function<bool(std::string_view)> is_node_;
  FileReport& report_;
  bool literal_;
  const bool from_json_;      // where \N stands for null
  const bool drops_words_;    // and empty cells, by the option
  bool apostrophes_ = false;  // each id starts with one
  bool numbers_ = false;
  bool single_words_ = false;  // nearly no id has a blank
  bool padded_ = false;  // some have leading zeros, so they never were numbers to their writer
  bool floats_ = false;  // as pandas makes of a column with a gap
  bool noted_float_ = false;
  bool noted_guard_ = false;
};

}  // namespace trueseed
