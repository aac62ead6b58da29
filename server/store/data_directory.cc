#include "server/store/data_directory.h"

#include <absl/strings/numbers.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "server/base/files.h"
#include "server/base/text.h"

namespace trueseed {

absl::Status CheckStoreFormat(std::string_view stated, std::string_view what) {
  int format = 0;
  if (!absl::SimpleAtoi({stated.data(), stated.size()}, &format) || format < 1) {
    return DataLoss("{} states its format as {}, which is not a version", what, Quoted(stated));
  }
  if (format <= kStoreFormat) return absl::OkStatus();
  return FailedPrecondition(
      "{} has format {}, which is newer than the {} that this server reads; it is untouched, so "
      "run a newer trueseed-server",
      what, format, kStoreFormat);
}

absl::StatusOr<std::unique_ptr<DataDirectory>> DataDirectory::Claim(
    const std::filesystem::path& root) {
  RETURN_IF_ERROR(MakePrivateFolder(root));
  const int lock = open(root.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (lock < 0) return FileError("open", root, errno);
  std::unique_ptr<DataDirectory> directory(new DataDirectory(root, lock));
  if (flock(lock, LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) return FileError("lock", root, errno);
    return FailedPrecondition(
        "the data directory {} is in use by another trueseed-server; stop it, or give another "
        "--data-dir",
        Printable(root.string()));
  }
  RETURN_IF_ERROR(directory->ReadFormat());
  // Only our own files are removed, in case the directory was given by mistake. Formats 1 and 2
  // gave them the second ending.
  std::error_code error;
  for (const std::filesystem::path& path : ListFolder(directory->staging())) {
    if (path.extension() == ".partial" || path.extension() == ".draft")
      std::filesystem::remove_all(path, error);
  }
  for (const auto& folder : {directory->staging(), directory->database()}) {
    if (mkdir(folder.c_str(), S_IRWXU) != 0 && errno != EEXIST)
      return FileError("create", folder, errno);
  }
  return directory;
}

DataDirectory::~DataDirectory() { close(lock_); }

absl::Status DataDirectory::ReadFormat() {
  const auto stated = ReadTrimmedFile(root_ / "format");
  if (absl::IsNotFound(stated.status())) return absl::OkStatus();
  RETURN_IF_ERROR(stated.status());
  RETURN_IF_ERROR(CheckStoreFormat(*stated, "the store in " + Printable(root_.string())));
  format_ = std::stoi(*stated);
  return absl::OkStatus();
}

absl::Status DataDirectory::MarkFormatted(int format) {
  RETURN_IF_ERROR(WritePrivateFile(root_ / "format", fmt::format("{}\n", format)));
  format_ = format;
  return absl::OkStatus();
}

}  // namespace trueseed
