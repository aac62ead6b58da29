// Tells a write that power loss tore, which was never acknowledged, from damage to one that was.
#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "server/store/seal.h"

namespace trueseed {

struct TornWrite {
  std::filesystem::path file;
  uint64_t offset;  // it runs from here to the end of the file
  uint64_t bytes;
};

// In a database's logs and sealed manifests, past what `sealed` covers. Changes nothing. DATA_LOSS
// names a file with a broken record that later writes show to have been acknowledged.
absl::StatusOr<std::vector<TornWrite>> FindTornWrites(const std::filesystem::path& folder,
                                                      const Extents& sealed);

// Cuts it off its file, on disk.
absl::Status Drop(const TornWrite& write);

// The DATA_LOSS for a broken record at `offset` that is not the last.
absl::Status DamageBeforeLaterWrites(const std::filesystem::path& file, uint64_t offset);

}  // namespace trueseed
