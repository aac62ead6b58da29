#pragma once

#include <filesystem>
#include <memory>

#include "server/base/status.h"

namespace trueseed {

// The version of everything under a data directory. docs/storage.md describes it.
inline constexpr int kStoreFormat = 3;

// Exclusive use of a data directory whose format this build can read.
class DataDirectory {
 public:
  // Creates the directory if need be. One of a newer format is refused, with nothing changed.
  static absl::StatusOr<std::unique_ptr<DataDirectory>> Claim(const std::filesystem::path& root);

  DataDirectory(const DataDirectory&) = delete;
  DataDirectory& operator=(const DataDirectory&) = delete;
  ~DataDirectory();

  // False until MarkFormatted() has succeeded once, in this process or an earlier one.
  bool formatted() const { return format_ > 0; }
  bool outdated() const { return format_ < kStoreFormat; }
  absl::Status MarkFormatted(int format = kStoreFormat);

  const std::filesystem::path& root() const { return root_; }
  std::filesystem::path database() const { return root_ / "db"; }
  std::filesystem::path staging() const { return root_ / "staging"; }  // emptied by Claim()

 private:
  DataDirectory(std::filesystem::path root, int lock) : root_(std::move(root)), lock_(lock) {}
  absl::Status ReadFormat();

  const std::filesystem::path root_;
  const int lock_;
  int format_ = 0;
};

// Refuses `stated` unless it is a format that this build reads. `what` names its owner.
absl::Status CheckStoreFormat(std::string_view stated, std::string_view what);

}  // namespace trueseed
