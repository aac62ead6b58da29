#include "client/readers/bytes/archive.h"

#include <archive.h>
#include <archive_entry.h>

#include <clocale>
#include <new>

#include "client/readers/bytes/decode.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

// Its reads are those of the current member.
class Archive final : public ByteSource {
 public:
  Archive(std::unique_ptr<Input> packed, bool has_members)
      : packed_(std::move(packed)), archive_(archive_read_new(), archive_read_free) {
    if (!archive_) throw std::bad_alloc();
    if (has_members) {
      archive_read_support_format_zip_streamable(archive_.get());
      archive_read_support_format_tar(archive_.get());
      return;
    }
    archive_read_support_filter_bzip2(archive_.get());
    archive_read_support_filter_xz(archive_.get());
    archive_read_support_format_raw(archive_.get());
    archive_read_support_format_empty(archive_.get());
  }

  // Null at the end. libarchive gives names in the thread's locale, and none that it cannot hold.
  absl::StatusOr<archive_entry*> Next(std::string& path) {
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    if (!std::exchange(opened_, true) &&
        archive_read_open(archive_.get(), this, nullptr, Supply, nullptr) != ARCHIVE_OK)
      return Failure();
    const locale_t earlier = uselocale(utf8);
    archive_entry* entry = nullptr;
    const int result = archive_read_next_header(archive_.get(), &entry);
    const bool found = result == ARCHIVE_OK || result == ARCHIVE_WARN;
    const char* const stated = found ? archive_entry_pathname(entry) : nullptr;
    path = stated != nullptr ? stated : "?";
    uselocale(earlier);
    ended_ = result == ARCHIVE_EOF;
    if (ended_) return nullptr;
    if (!found) return Failure();
    return entry;
  }

  absl::StatusOr<size_t> Read(std::span<char> buffer) override {
    if (std::string path; !opened_) RETURN_IF_ERROR(Next(path).status());
    const la_ssize_t count =
        ended_ ? 0 : archive_read_data(archive_.get(), buffer.data(), buffer.size());
    if (count < 0) return Failure();
    return count;
  }

  absl::Status Drain() {
    const void* bytes = nullptr;
    while (Supply(nullptr, this, &bytes) > 0) continue;
    return read_error_;
  }

 private:
  static la_ssize_t Supply(archive* /*archive*/, void* source, const void** bytes) {
    auto& self = *static_cast<Archive*>(source);
    const auto next = self.packed_->Peek(1);
    self.read_error_.Update(next.status());
    if (!next.ok()) return -1;
    self.packed_->Skip(next->size());
    *bytes = next->data();
    return static_cast<la_ssize_t>(next->size());
  }

  absl::Status Failure() const {
    RETURN_IF_ERROR(read_error_);
    const char* const stated = archive_error_string(archive_.get());
    const std::string cause = Printable(stated != nullptr ? stated : "no cause given");
    if (cause.starts_with("Unsupported ZIP compression")) {
      return InvalidArgument("the zip is packed with {}, which is not read; unpack it with `unzip`",
                             cause.find("(9:") != std::string::npos ? "Deflate64" : cause);
    }
    return InvalidArgument(
        "the compressed data is truncated, damaged or encrypted ({}); download or copy the file "
        "again",
        cause);
  }

  const std::unique_ptr<Input> packed_;
  const std::unique_ptr<archive, int (*)(archive*)> archive_;
  bool opened_ = false;
  bool ended_ = false;
  absl::Status read_error_;
};

class Borrowed final : public ByteSource {
 public:
  explicit Borrowed(ByteSource& source) : source_(source) {}
  absl::StatusOr<size_t> Read(std::span<char> buffer) override { return source_.Read(buffer); }

 private:
  ByteSource& source_;
};

// A zip name that is not UTF-8 is in code page 437.
std::string InUtf8(const std::string& path) {
  if (IsUtf8(path)) return path;
  FileReport unused;
  const auto text = Decode(Input::OfText(path), {.encoding = "CP437"}, unused);
  return std::string(text.ok() ? (*text)->Peek(4 * path.size()).value_or("?") : "?");
}

}  // namespace

std::unique_ptr<ByteSource> Decompress(std::unique_ptr<Input> packed) {
  return std::make_unique<Archive>(std::move(packed), /*has_members=*/false);
}

absl::Status ForEachMember(std::unique_ptr<Input> packed, MemberVisitor visit) {
  Archive archive(std::move(packed), /*has_members=*/true);
  for (std::string path;;) {
    ASSIGN_OR_RETURN(archive_entry* const entry, archive.Next(path));
    if (entry == nullptr) return archive.Drain();
    if (archive_entry_filetype(entry) == AE_IFREG)
      RETURN_IF_ERROR(visit(InUtf8(path), std::make_unique<Borrowed>(archive)));
  }
}

}  // namespace trueseed
