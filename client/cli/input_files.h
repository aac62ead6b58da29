#pragma once

#include <set>

#include "client/cli/command.h"
#include "client/cli/terminal.h"
#include "client/readers/bytes/text_file.h"

namespace trueseed {

// The flags that override guesses about any text file, and about a graph's.
void AddTextParameters(Command& command);
void AddGraphFileParameters(Command& command);

// Reads the files that a command's parameters name, with a progress bar, and gathers their reports.
class InputFiles {
 public:
  explicit InputFiles(const Arguments& arguments) : arguments_(arguments) {}

  // Flags about a file's layout apply to the command's main files only. Those about encoding,
  // numbers and comments apply to all.
  absl::StatusOr<FileOptions> Options(bool main_file);

  // Does nothing if the parameter is absent. A pipe cannot be read twice, as a retry would need.
  absl::Status Read(const std::string& parameter, const FileOptions& options, TextReader read);

  ProgressBar& bar() { return bar_; }

  // What was detected is that of the first file.
  const FileReport& report() const { return report_; }

 private:
  const Arguments& arguments_;
  ProgressBar bar_;
  FileReport report_;
  std::set<std::string> used_up_;
};

}  // namespace trueseed
