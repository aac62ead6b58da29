#include "server/base/files.h"

#include <absl/cleanup/cleanup.h>
#include <absl/strings/ascii.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "server/base/text.h"

namespace trueseed {

absl::Status FileError(std::string_view action, const std::filesystem::path& path,
                       int error_number) {
  const std::string message = fmt::format("cannot {} {}: {}", action, Printable(path.string()),
                                          std::generic_category().message(error_number));
  if (error_number == ENOENT) return NotFound("{}", message);
  if (error_number == ENOSPC) return WithReason("DISK_FULL", ResourceExhausted("{}", message));
  return FailedPrecondition("{}", message);
}

absl::StatusOr<std::string> ReadFile(const std::filesystem::path& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return FileError("open", path, errno);
  const absl::Cleanup closer = [file] { close(file); };
  std::string content;
  std::array<char, 1 << 14> buffer{};
  while (const ssize_t count = read(file, buffer.data(), buffer.size())) {
    if (count < 0) return FileError("read", path, errno);
    content.append(buffer.data(), count);
  }
  return content;
}

absl::StatusOr<std::string> ReadTrimmedFile(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(std::string content, ReadFile(path));
  if (content.starts_with("\xEF\xBB\xBF")) content.erase(0, 3);
  absl::StripAsciiWhitespace(&content);
  return content;
}

std::vector<std::filesystem::path> ListFolder(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> paths;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error); !error && entry != end(entry);
       entry.increment(error)) {
    paths.push_back(entry->path());
  }
  std::ranges::sort(paths);
  return paths;
}

absl::Status MakePrivateFolder(const std::filesystem::path& folder) {
  std::error_code error;
  if (std::filesystem::create_directories(folder, error)) chmod(folder.c_str(), S_IRWXU);
  return error ? FileError("create", folder, error.value()) : absl::OkStatus();
}

absl::Status SyncPath(const std::filesystem::path& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return FileError("sync", path, errno);
  const absl::Cleanup closer = [file] { close(file); };
  return fsync(file) == 0 ? absl::OkStatus() : FileError("sync", path, errno);
}

absl::Status WritePrivateFile(const std::filesystem::path& path, std::string_view content) {
  std::string temporary = path.string() + ".XXXXXX";
  const int file = mkostemp(temporary.data(), O_CLOEXEC);
  if (file < 0) return FileError("write", path, errno);
  const absl::Cleanup tidy = [&] {
    close(file);
    unlink(temporary.c_str());
  };
  while (!content.empty()) {
    const ssize_t count = write(file, content.data(), content.size());
    if (count < 0) return FileError("write", path, errno);
    content.remove_prefix(count);
  }
  if (fsync(file) != 0 || rename(temporary.c_str(), path.c_str()) != 0) {
    return FileError("write", path, errno);
  }
  return SyncPath(std::filesystem::absolute(path).parent_path());
}

}  // namespace trueseed
