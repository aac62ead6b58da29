#pragma once

#include <absl/functional/function_ref.h>

#include "client/readers/file_options.h"

namespace trueseed {

using PartVisitor = absl::FunctionRef<absl::Status(std::unique_ptr<Input> bytes)>;

// Takes off each layer of compression or archive, recognised by content, and visits the file within
// or each of its parts. Reading fails once the data has expanded past the limit.
absl::Status Unpack(std::unique_ptr<Input> file, const FileOptions& options, FileReport& report,
                    PartVisitor visit);

}  // namespace trueseed
