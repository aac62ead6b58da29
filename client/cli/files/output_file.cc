#include "client/cli/files/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>

#include "server/base/crypto.h"
#include "server/base/files.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

std::string PrintableLines(std::string_view text) {
  std::string shown;
  for (size_t end = 0; (end = text.find('\n')) != std::string_view::npos;
       text.remove_prefix(end + 1)) {
    shown += Printable(text.substr(0, end)) + '\n';
  }
  return shown + Printable(text);
}

}  // namespace

OutputFile::~OutputFile() {
  if (file_ != nullptr && file_ != stdout) std::fclose(file_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

absl::Status OutputFile::Open(const std::string& path, Privacy privacy) {
  path_ = path;
  std::error_code error;
  const auto existing = std::filesystem::symlink_status(path, error);
  if (path == "-") {
    file_ = stdout;
  } else if (std::filesystem::exists(existing) && !std::filesystem::is_regular_file(existing)) {
    file_ = std::fopen(path.c_str(), "we");  // a link, pipe or device must not be replaced
  } else {
    const std::string temporary = fmt::format("{}.{}", path, Hex(SecureRandomBytes(4)));
    const bool secret = privacy == Privacy::kSecret;
    const int descriptor =
        open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, secret ? 0600 : 0666);
    if (descriptor >= 0) {
      if (!secret && std::filesystem::exists(existing))
        fchmod(descriptor, static_cast<mode_t>(existing.permissions()) & 0777);
      temporary_ = temporary;
      file_ = fdopen(descriptor, "w");
    }
  }
  if (file_ == nullptr) return FileError("write", path, errno);
  terminal_ = isatty(fileno(file_)) != 0;
  return absl::OkStatus();
}

absl::Status OutputFile::Write(std::string_view text) {
  const std::string shown = terminal_ ? PrintableLines(text) : "";
  if (terminal_) text = shown;
  if (std::fwrite(text.data(), 1, text.size(), file_) == text.size()) return absl::OkStatus();
  return FileError("write", path_, errno);
}

absl::Status OutputFile::Commit() {
  if (std::fflush(file_) != 0 ||
      (!temporary_.empty() && std::rename(temporary_.c_str(), path_.c_str()) != 0)) {
    return FileError("write", path_, errno);
  }
  temporary_.clear();
  return absl::OkStatus();
}

absl::Status WriteOutputFile(const std::string& path, std::string_view text, Privacy privacy) {
  OutputFile file;
  RETURN_IF_ERROR(file.Open(path, privacy));
  RETURN_IF_ERROR(file.Write(text));
  return file.Commit();
}

}  // namespace trueseed
