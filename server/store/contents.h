#pragma once

#include <absl/functional/function_ref.h>

#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/base/status.h"
#include "server/store/blob_id.h"

namespace trueseed {

struct Database;

struct Row {
  std::string suffix;  // of the key, after the prefix that was scanned
  std::string value;
};

// Reads the records and blobs of an open store or backup, as Store's methods of these names do.
class Contents {
 public:
  using Reader = absl::FunctionRef<absl::Status(const Contents&)>;

  explicit Contents(const Database& database) : database_(database) {}

  absl::StatusOr<std::optional<std::string>> Get(const std::string& key) const;
  absl::StatusOr<std::vector<Row>> Scan(const std::string& prefix, const std::string& after = "",
                                        size_t limit = std::numeric_limits<size_t>::max()) const;

  // The highest suffix up to `most` under `prefix`, or else an empty one.
  absl::StatusOr<std::string> LastSuffix(const std::string& prefix, const std::string& most) const;
  absl::Status ReadBlob(BlobId blob, size_t section, std::span<std::byte> bytes) const;

 private:
  const Database& database_;
};

}  // namespace trueseed
