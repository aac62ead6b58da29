// A command's LOG files, as the rows of an upload.
#pragma once

#include "client/cli/files/input_files.h"

namespace trueseed {

// The flags that override guesses about a log.
void AddLogParameters(Command& command);

// The result refers to `files`.
absl::StatusOr<Client::LogSource> LogSourceOf(InputFiles& files, bool lengths_of_time_matter);

// Calls `method` with a log, and shows its progress.
template <typename Header, typename Result>
absl::StatusOr<Result> SendLog(const Arguments& arguments, InputFiles& files, Header header,
                               const Client::LogSource& source,
                               absl::StatusOr<Result> (Client::*method)(Header,
                                                                        const Client::LogSource&,
                                                                        const Client::LogWatcher&)
                                   const) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  auto result = (client.*method)(std::move(header), source, [&](const v1::LogProgress& progress) {
    files.bar().Show(progress.fraction(), progress.phase());
  });
  files.bar().Erase();
  return result;
}

}  // namespace trueseed
