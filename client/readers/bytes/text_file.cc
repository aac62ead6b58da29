#include "client/readers/bytes/text_file.h"

#include "client/readers/bytes/decode.h"
#include "client/readers/bytes/unpack.h"

namespace trueseed {

absl::StatusOr<FileReport> ReadText(std::unique_ptr<Input> file, const FileOptions& options,
                                    TextReader read) {
  FileReport report;
  ASSIGN_OR_RETURN(auto unpacked, Unpack(std::move(file), options, report));
  ASSIGN_OR_RETURN(const auto text, Decode(std::move(unpacked), options, report));
  RETURN_IF_ERROR(read(*text, report));
  return report;
}

absl::StatusOr<FileReport> ReadTextFile(const std::string& path, const FileOptions& options,
                                        TextReader read) {
  ASSIGN_OR_RETURN(auto file, Input::OfFile(path, options.watcher));
  const std::string name = path == "-" ? "standard input" : path;
  auto report = ReadText(std::move(file), options, read);
  RETURN_IF_ERROR(At(name, report.status()));
  for (std::string& notice : report->notices) notice.insert(0, name + ": ");
  return report;
}

}  // namespace trueseed
