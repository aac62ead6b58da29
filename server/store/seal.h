#pragma once

#include <rocksdb/env.h>

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <string>

#include "server/base/status.h"

namespace trueseed {

// The first bytes of a file that only grows.
struct Extent {
  void Add(std::string_view more);

  uint64_t bytes = 0;
  uint32_t crc = 0;
};

using Extents = std::map<std::string, Extent>;  // by file name

// A folder's note of how much of each growing file has been synced. A log that is damaged near its
// end looks just like one that power loss cut short, and this tells the two apart.
//
// It is one sector, written in place after the bytes that it speaks of are on disk. So it needs no
// sync of its own: after power loss it may claim too little, but never too much.
class Seal {
 public:
  static constexpr const char* kName = "SEAL";

  // NOT_FOUND if the folder has none.
  static absl::StatusOr<Extents> Read(const std::filesystem::path& folder);

  // The whole file, or DATA_LOSS if it no longer starts with `extent`.
  static absl::StatusOr<std::string> ReadChecked(const std::filesystem::path& file,
                                                 const Extent& extent);

  // Makes the folder's seal say `extents`, on disk.
  static absl::StatusOr<Seal> Create(const std::filesystem::path& folder, const Extents& extents);

  // Sync before deleting a file that the seal no longer lists.
  absl::Status Write(const Extents& extents, bool sync);

 private:
  std::unique_ptr<rocksdb::RandomRWFile> file_;
};

}  // namespace trueseed
