#include "client/readers/bytes/archive.h"

#include <absl/strings/ascii.h>
#include <archive.h>
#include <archive_entry.h>

#include <algorithm>
#include <array>
#include <new>
#include <optional>

#include "server/base/text.h"

namespace trueseed {
namespace {

bool IsClutter(const std::string& path) {
  const std::string name = absl::AsciiStrToLower(path.substr(path.rfind('/') + 1));
  constexpr std::array kPrefixes = {".",     "readme",    "licen",      "copying",
                                    "meta.", "thumbs.db", "desktop.ini"};
  return path.starts_with("__MACOSX/") || std::ranges::any_of(kPrefixes, [&](const char* prefix) {
           return name.starts_with(prefix);
         });
}

class ArchiveSource final : public ByteSource {
 public:
  // With no `member` the input is one compressed stream.
  ArchiveSource(std::unique_ptr<Input> packed, std::optional<std::string> member)
      : packed_(std::move(packed)),
        member_(std::move(member)),
        archive_(archive_read_new(), archive_read_free) {
    if (!archive_) throw std::bad_alloc();
    if (member_) {
      archive_read_support_format_zip_streamable(archive_.get());
      archive_read_support_format_tar(archive_.get());
      return;
    }
    archive_read_support_filter_bzip2(archive_.get());
    archive_read_support_filter_xz(archive_.get());
    archive_read_support_filter_zstd(archive_.get());
    archive_read_support_format_raw(archive_.get());
    archive_read_support_format_empty(archive_.get());
  }

  absl::StatusOr<size_t> Read(std::span<char> buffer) override {
    if (!name_) {
      if (archive_read_open(archive_.get(), this, nullptr, Supply, nullptr) != ARCHIVE_OK)
        return Failure();
      ASSIGN_OR_RETURN(name_, NextWanted());
      if (!name_ && !member_) return 0;
      if (!name_) {
        return InvalidArgument("the archive has no file {}",
                               member_->empty() ? "with data" : Quoted(*member_));
      }
    }
    const la_ssize_t count = archive_read_data(archive_.get(), buffer.data(), buffer.size());
    if (count < 0) return Failure();
    if (count > 0 || !member_) return count;
    ASSIGN_OR_RETURN(const std::optional<std::string> another, NextWanted());
    if (!another) return 0;
    return InvalidArgument("the archive holds both {} and {}; choose one with --member",
                           Quoted(*name_), Quoted(*another));
  }

 private:
  static la_ssize_t Supply(archive* /*archive*/, void* source, const void** bytes) {
    auto& self = *static_cast<ArchiveSource*>(source);
    const auto next = self.packed_->Peek(1);
    self.read_error_.Update(next.status());
    if (!next.ok()) return -1;
    self.packed_->Skip(next->size());
    *bytes = next->data();
    return static_cast<la_ssize_t>(next->size());
  }

  absl::StatusOr<std::optional<std::string>> NextWanted() {
    while (true) {
      archive_entry* entry = nullptr;
      const int result = archive_read_next_header(archive_.get(), &entry);
      if (result == ARCHIVE_EOF) return std::nullopt;
      if (result < ARCHIVE_WARN || result == ARCHIVE_RETRY) return Failure();
      if (!member_) return "";
      const char* const stated = archive_entry_pathname(entry);
      std::string path = stated != nullptr ? stated : "?";
      if (path == "[Content_Types].xml" || path == "mimetype" || path.starts_with("xl/")) {
        return InvalidArgument("this is a spreadsheet or a document; save it as CSV");
      }
      const bool named = path == *member_ || path.ends_with('/' + *member_);
      if (archive_entry_filetype(entry) == AE_IFREG &&
          (member_->empty() ? !IsClutter(path) : named))
        return path;
    }
  }

  absl::Status Failure() const {
    RETURN_IF_ERROR(read_error_);
    const char* const cause = archive_error_string(archive_.get());
    return InvalidArgument(
        "the compressed data is truncated, damaged or encrypted ({}); download or copy the file "
        "again",
        Printable(cause != nullptr ? cause : "no cause given"));
  }

  const std::unique_ptr<Input> packed_;
  const std::optional<std::string> member_;
  const std::unique_ptr<archive, int (*)(archive*)> archive_;
  std::optional<std::string> name_;  // of the file being read
  absl::Status read_error_;
};

}  // namespace

std::unique_ptr<ByteSource> Decompress(std::unique_ptr<Input> packed) {
  return std::make_unique<ArchiveSource>(std::move(packed), std::nullopt);
}

std::unique_ptr<ByteSource> Extract(std::unique_ptr<Input> packed, std::string member) {
  return std::make_unique<ArchiveSource>(std::move(packed), std::move(member));
}

}  // namespace trueseed
