#include "client/readers/bytes/text_file.h"

#include <filesystem>
#include <set>

#include "client/readers/bytes/decode.h"
#include "client/readers/bytes/part_names.h"
#include "client/readers/bytes/unpack.h"
#include "server/base/files.h"

namespace trueseed {
namespace {

namespace fs = std::filesystem;

absl::StatusOr<std::vector<fs::path>> PartsIn(const fs::path& folder, const std::string& member,
                                              FileReport& report) {
  std::error_code error;
  std::set<fs::path> files;
  for (fs::recursive_directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    if (std::error_code ignored; !entry->is_directory(ignored)) files.insert(entry->path());
  }
  if (error) return FileError("list", folder, error.value());
  PartChooser chooser(member);
  std::vector<fs::path> parts;
  for (const fs::path& file : files) {
    const auto wanted = chooser.Wants(file.lexically_relative(folder));
    RETURN_IF_ERROR(At(folder.string(), wanted.status()));
    if (*wanted) parts.push_back(file);
  }
  RETURN_IF_ERROR(At(folder.string(), chooser.Finish(report)));
  return parts;
}

absl::Status ReadOne(const std::string& path, const FileOptions& options, FileReport& report,
                     TextReader read) {
  ASSIGN_OR_RETURN(auto file, Input::OfFile(path, options.watcher));
  const std::string name = path == "-" ? "standard input" : path;
  report.place = name;
  return At(name, ReadText(std::move(file), options, report, read));
}

}  // namespace

absl::Status ReadText(std::unique_ptr<Input> file, const FileOptions& options, FileReport& report,
                      TextReader read) {
  return Unpack(std::move(file), options, report, [&](std::unique_ptr<Input> bytes) {
    ASSIGN_OR_RETURN(const auto text, Decode(std::move(bytes), options, report));
    return read(*text);
  });
}

absl::Status ReadTextFile(const std::string& path, const FileOptions& options, FileReport& report,
                          TextReader read) {
  if (std::error_code ignored; path == "-" || !fs::is_directory(path, ignored))
    return ReadOne(path, options, report, read);
  ASSIGN_OR_RETURN(const std::vector<fs::path> parts, PartsIn(path, options.member, report));
  FileOptions within = options;
  within.member.clear();
  for (const fs::path& part : parts) RETURN_IF_ERROR(ReadOne(part, within, report, read));
  report.place = path;
  return absl::OkStatus();
}

}  // namespace trueseed
