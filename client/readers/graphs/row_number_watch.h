#pragma once

#include <span>
#include <vector>

#include "client/readers/file_options.h"
#include "client/readers/tables/layout.h"

namespace trueseed {

// The sample can hide that the source column numbers the rows: in a long sorted file, the true ends
// have little in common at first. This follows it for as long as it counts up.
class RowNumberWatch {
 public:
  explicit RowNumberWatch(const Layout& layout) : layout_(layout), active_(!layout.named) {}

  bool active() const { return active_; }
  void See(std::span<const std::string_view> fields);

  // Refuses if the target and an unused column have one range, and otherwise leaves a note.
  absl::Status Check(FileReport& report) const;

 private:
  const Layout& layout_;
  bool active_;
  uint64_t rows_ = 0;
  uint64_t last_ = 0;
  uint64_t steps_ = 0;             // rows that lead to the next number, as those of a path do
  std::vector<uint64_t> largest_;  // of each column
};

}  // namespace trueseed
