#pragma once

#include "client/readers/file_options.h"

namespace trueseed {

// Takes off each layer of compression or archive, recognised by content. Reading fails once the
// data has expanded past the limit.
absl::StatusOr<std::unique_ptr<Input>> Unpack(std::unique_ptr<Input> file,
                                              const FileOptions& options, FileReport& report);

}  // namespace trueseed
