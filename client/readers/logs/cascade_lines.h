// Logs as research data sets have them, with all of a campaign's users and times on one line:
// `u,t u,t`, `u:t u:t` or `u,t,u,t`, perhaps after the campaign's name.
#pragma once

#include "client/readers/file_options.h"
#include "trueseed/log_writer.h"

namespace trueseed {

// False, with nothing read, if the text has another form.
absl::StatusOr<bool> ReadIfCascadeLines(Input& text, const FileOptions& options, FileReport& report,
                                        LogWriter& writer);

}  // namespace trueseed
