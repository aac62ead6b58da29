#pragma once

#include <absl/functional/function_ref.h>

#include "client/readers/file_options.h"

namespace trueseed {

using TextReader = absl::FunctionRef<absl::Status(Input& text, FileReport& report)>;

// The one way that input is opened: unpacked, and decoded to UTF-8.
absl::StatusOr<FileReport> ReadText(std::unique_ptr<Input> file, const FileOptions& options,
                                    TextReader read);

// The same for a path, or "-" for standard input. Errors and notices start with the path.
absl::StatusOr<FileReport> ReadTextFile(const std::string& path, const FileOptions& options,
                                        TextReader read);

}  // namespace trueseed
