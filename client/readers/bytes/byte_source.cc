#include "client/readers/bytes/byte_source.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <system_error>

#include "server/base/files.h"

namespace trueseed {
namespace {

class FileSource final : public ByteSource {
 public:
  FileSource(int file, Input::Watcher watcher) : file_(file), watcher_(std::move(watcher)) {
    struct stat facts = {};
    if (fstat(file, &facts) == 0 && S_ISREG(facts.st_mode)) size_ = facts.st_size;
  }
  FileSource(const FileSource&) = delete;
  FileSource& operator=(const FileSource&) = delete;
  ~FileSource() override { close(file_); }

  absl::StatusOr<size_t> Read(std::span<char> buffer) override {
    const ssize_t count = TEMP_FAILURE_RETRY(read(file_, buffer.data(), buffer.size()));
    if (count < 0)
      return InvalidArgument("cannot be read: {}", std::generic_category().message(errno));
    done_ += count;
    if (watcher_) watcher_(done_, size_);
    return count;
  }

 private:
  const int file_;
  const Input::Watcher watcher_;
  uint64_t size_ = 0;
  uint64_t done_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Input>> Input::OfFile(const std::string& path, Watcher watcher) {
  const int file = path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return FileError("open", path, errno);
  return std::make_unique<Input>(std::make_unique<FileSource>(file, std::move(watcher)));
}

std::unique_ptr<Input> Input::OfText(std::string text) {
  auto input = std::make_unique<Input>(nullptr);
  input->end_ = text.size();
  input->held_ = std::move(text);
  return input;
}

absl::StatusOr<std::string_view> Input::Peek(size_t count) {
  constexpr size_t kLeastRead = 1 << 17;
  if (end_ - begin_ < count && source_) {
    std::memmove(held_.data(), held_.data() + begin_, end_ - begin_);
    end_ -= std::exchange(begin_, 0);
    held_.resize(std::max(held_.size(), count + kLeastRead));
    while (end_ < count && source_) {
      ASSIGN_OR_RETURN(const size_t added, source_->Read(std::span(held_).subspan(end_)));
      end_ += added;
      if (added == 0) source_.reset();
    }
  }
  return std::string_view(held_).substr(begin_, end_ - begin_);
}

absl::StatusOr<size_t> Input::Read(std::span<char> buffer) {
  if (begin_ == end_ && source_) {
    ASSIGN_OR_RETURN(const size_t count, source_->Read(buffer));
    if (count == 0) source_.reset();
    position_ += count;
    return count;
  }
  const size_t count = std::min(buffer.size(), end_ - begin_);
  std::copy_n(held_.data() + begin_, count, buffer.data());
  Skip(count);
  return count;
}

}  // namespace trueseed
