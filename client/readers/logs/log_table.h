#pragma once

#include "client/readers/file_options.h"
#include "trueseed/log_writer.h"

namespace trueseed {

// Reads rows of a campaign, a user and a time, from a table or from JSON records.
absl::Status ReadLog(Input& text, const FileOptions& options, FileReport& report,
                     LogWriter& writer);

}  // namespace trueseed
