#pragma once

#include <absl/functional/function_ref.h>

#include "client/readers/file_options.h"

namespace trueseed {

// Is called for each part.
using TextReader = absl::FunctionRef<absl::Status(Input& text)>;

// The one way that input is opened: unpacked, and decoded to UTF-8.
absl::Status ReadText(std::unique_ptr<Input> file, const FileOptions& options, FileReport& report,
                      TextReader read);

// The same for a file, a folder of parts, or "-" for standard input. Errors and notices start with
// the path.
absl::Status ReadTextFile(const std::string& path, const FileOptions& options, FileReport& report,
                          TextReader read);

}  // namespace trueseed
