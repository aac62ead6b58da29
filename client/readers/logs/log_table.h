#pragma once

#include "client/readers/file_options.h"
#include "trueseed/log_writer.h"

namespace trueseed {

// Reads rows of a campaign, a user and a time, from a table or from JSON records; or else a cascade
// from each line.
absl::Status ReadLog(Input& text, const FileOptions& options, FileReport& report,
                     LogWriter& writer);

// Writes one row, and puts the first few in words.
absl::Status AddAdoption(std::string_view campaign, std::string_view user, int64_t micros,
                         FileReport& report, LogWriter& writer);

}  // namespace trueseed
