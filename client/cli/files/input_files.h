#pragma once

#include <set>

#include "client/cli/arguments/command.h"
#include "client/cli/terminal/terminal.h"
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

  // These do nothing if the parameter is absent. A pipe cannot be read twice, as a retry would
  // need. `read` is called for each file and part, and `heading` starts each example of an edge.
  absl::Status ReadTable(const std::string& parameter, const FileOptions& options,
                         absl::FunctionRef<absl::Status(Input&, FileReport&)> read);
  absl::Status ReadEdges(const std::string& parameter, const FileOptions& options,
                         GraphWriter& writer, std::string_view heading = "");

  // Adds what was detected and noted to a summary.
  void AddTo(v1::ImportSummary& summary) const;

  ProgressBar& bar() { return bar_; }

  // What was detected is that of the first file.
  const FileReport& report() const { return report_; }

 private:
  absl::Status Read(const std::string& parameter, const FileOptions& options, FileReport& report,
                    TextReader read);
  void Keep(const FileReport& report);

  const Arguments& arguments_;
  ProgressBar bar_;
  FileReport report_;
  std::set<std::string> used_up_;
};

}  // namespace trueseed
