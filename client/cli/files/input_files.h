#pragma once

#include <set>

#include "client/cli/arguments/command.h"
#include "client/cli/terminal/terminal.h"
#include "client/readers/bytes/text_file.h"

namespace trueseed {

// The flags that override guesses about any text file, and about a graph's.
void AddTextParameters(Command& command);
void AddGraphFileParameters(Command& command);

v1::GraphReference GraphNamed(const std::string& name, uint32_t version);
v1::GraphReference GraphOfPlan(const std::string& name);
v1::GraphReference GraphOfRound(const std::string& name);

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

  // Lets the graph confirm which column holds users. Call it before Options().
  void UsersAreIn(v1::GraphReference graph) { graph_ = std::move(graph); }

  // Prints what was read and noted, on standard error.
  void Tell() const;

  // Adds what was detected and noted to a summary.
  void AddTo(v1::ImportSummary& summary) const;

  ProgressBar& bar() { return bar_; }

 private:
  absl::Status Read(const std::string& parameter, const FileOptions& options, FileReport& report,
                    TextReader read);
  void Keep(const FileReport& report);

  const Arguments& arguments_;
  ProgressBar bar_;
  std::optional<v1::GraphReference> graph_;
  FileReport report_;  // what it has detected is that of the first file
  std::set<std::string> used_up_;
};

}  // namespace trueseed
