#pragma once

#include "client/readers/file_options.h"

namespace trueseed {

// Gives valid UTF-8 with no NUL and no leading byte-order mark. The encoding is the option's, or
// the one that a mark, the pattern of NULs or an XML declaration shows. Otherwise it is UTF-8, or,
// with a notice, Windows-1252 if the first text beyond ASCII is not UTF-8 and no later text is.
// `report` must outlive the result.
absl::StatusOr<std::unique_ptr<Input>> Decode(std::unique_ptr<Input> bytes,
                                              const FileOptions& options, FileReport& report);

}  // namespace trueseed
