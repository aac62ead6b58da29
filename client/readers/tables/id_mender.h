#pragma once

#include <absl/strings/ascii.h>

#include <string>
#include <string_view>

#include "client/readers/tables/column_profile.h"
#include "client/readers/tables/id_cell.h"
#include "client/readers/tables/table_shape.h"

namespace trueseed {

// Undoes what tools do to the ids of one table. Among numbers, a word such as NULL is a gap and
// 108.0 is 108. Among names, both may be real.
class IdMender {
 public:
  // `cells` are the sample's ids. `is_node` may be empty.
  IdMender(std::span<const std::string_view> cells, const FileOptions& options,
           std::function<bool(std::string_view)> is_node, FileReport& report);

  // From now on all ids are taken as they stand.
  void Disable() { literal_ = true; }

  // True for nearly all ids that need no mending.
  bool IsPlain(std::string_view id) const {
    return numbers_ ? IsDigits(id)
                    : !id.empty() &&
                          (absl::ascii_isalnum(id[0]) || (id[0] & 0x80) != 0 || id[0] == '@') &&
                          !drops_words_;
  }

  // False if the id is missing, and its row to be dropped. A mended `id` points into `room`.
  absl::StatusOr<bool> Mend(std::string_view& id, std::string& room);

 private:
  const std::function<bool(std::string_view)> is_node_;
  FileReport& report_;
  bool literal_;
  const bool from_json_;    // where \N stands for null
  const bool drops_words_;  // and empty cells, by the option
  bool numbers_ = false;
  bool padded_ = false;  // some have leading zeros, so they never were numbers to their writer
  bool floats_ = false;  // as pandas makes of a column with a gap
  bool noted_ = false;
};

}  // namespace trueseed
