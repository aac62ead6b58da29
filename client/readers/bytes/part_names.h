#pragma once

#include <string>

#include "client/readers/file_options.h"

namespace trueseed {

// Decides which files of a folder or an archive hold the data, by their paths within it.
class PartChooser {
 public:
  static constexpr size_t kMostParts = 100'000;

  // `member` is a path, the end of one, or a pattern such as *.csv. Without it, all are wanted but
  // a README, a licence, and what a system or a job leaves beside its output.
  explicit PartChooser(std::string member) : member_(std::move(member)) {}

  // Fails if this file and the first are not parts of one table: their names must differ only in
  // numbering, as those that Spark, Hive and `split` give do, or both match a pattern.
  absl::StatusOr<bool> Wants(const std::string& path);

  // Fails if none was wanted.
  absl::Status Finish(FileReport& report) const;

 private:
  const std::string member_;
  std::string first_;
  size_t count_ = 0;
};

}  // namespace trueseed
