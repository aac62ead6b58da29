#include "client/readers/bytes/archive.h"

#include <archive.h>
#include <archive_entry.h>

#include <clocale>
#include <new>

#include "client/readers/bytes/decode.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr size_t kTarBlock = 512;
constexpr size_t kZipTail = 1 << 17;  // holds the last record, with its longest comment

// The count in a zip's last record. It has 16 bits, so a larger zip gets `found` if those agree.
std::optional<uint64_t> EntriesListed(std::string_view tail, uint64_t found) {
  constexpr size_t kCountAt = 10;
  constexpr uint64_t kSeeZip64 = 0xFFFF;
  const size_t record = tail.rfind("PK\x05\x06");
  if (record == std::string_view::npos || record + kCountAt + 2 > tail.size()) return std::nullopt;
  const auto byte = [&](size_t i) {
    return uint64_t{static_cast<uint8_t>(tail[record + kCountAt + i])};
  };
  const uint64_t count = byte(0) | byte(1) << 8;
  return count == kSeeZip64 || count == (found & kSeeZip64) ? found : count;
}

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

  // libarchive passes over a zip's damaged header, and takes a tar that stops between two members
  // for whole. So the archive's end must bear out what was read.
  absl::Status CheckEnd(uint64_t entries) {
    const void* bytes = nullptr;
    while (Supply(nullptr, this, &bytes) > 0) continue;
    RETURN_IF_ERROR(read_error_);
    if ((archive_format(archive_.get()) & ARCHIVE_FORMAT_BASE_MASK) == ARCHIVE_FORMAT_ZIP) {
      const std::optional<uint64_t> listed = EntriesListed(tail_, entries);
      if (listed == entries) return absl::OkStatus();
      return InvalidArgument(
          "the zip is damaged or cut short: {}; download or copy the file again",
          listed ? fmt::format("it lists {} entries, and {} can be read", *listed, entries)
                 : "its list of entries is missing");
    }
    const auto end = static_cast<uint64_t>(archive_read_header_position(archive_.get()));
    if (supplied_ >= end + kTarBlock && filled_ <= end) return absl::OkStatus();
    return InvalidArgument("the tar is {}; download or copy the file again",
                           filled_ > end ? "damaged, or two were joined: data follows its end mark"
                                         : "cut short: its end mark is missing");
  }

 private:
  static la_ssize_t Supply(archive* /*archive*/, void* source, const void** bytes) {
    auto& self = *static_cast<Archive*>(source);
    const auto next = self.packed_->Peek(1);
    self.read_error_.Update(next.status());
    if (!next.ok()) return -1;
    self.packed_->Skip(next->size());
    self.Remember(*next);
    *bytes = next->data();
    return static_cast<la_ssize_t>(next->size());
  }

  void Remember(std::string_view bytes) {
    if (const size_t last = bytes.find_last_not_of('\0'); last != std::string_view::npos)
      filled_ = supplied_ + last + 1;
    supplied_ += bytes.size();
    if (tail_.size() > 2 * kZipTail) tail_.erase(0, tail_.size() - kZipTail);
    tail_.append(bytes);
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
  uint64_t supplied_ = 0;
  uint64_t filled_ = 0;  // up to the last byte that is not 0
  std::string tail_;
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
  FileOptions options;
  options.encoding = "CP437";
  const auto text = Decode(Input::OfText(path), options, unused);
  return std::string(text.ok() ? (*text)->Peek(4 * path.size()).value_or("?") : "?");
}

}  // namespace

std::unique_ptr<ByteSource> Decompress(std::unique_ptr<Input> packed) {
  return std::make_unique<Archive>(std::move(packed), /*has_members=*/false);
}

absl::Status ForEachMember(std::unique_ptr<Input> packed, MemberVisitor visit) {
  Archive archive(std::move(packed), /*has_members=*/true);
  std::string path;
  for (uint64_t entries = 0;; ++entries) {
    ASSIGN_OR_RETURN(archive_entry* const entry, archive.Next(path));
    if (entry == nullptr) return archive.CheckEnd(entries);
    if (archive_entry_filetype(entry) == AE_IFREG)
      RETURN_IF_ERROR(visit(InUtf8(path), std::make_unique<Borrowed>(archive)));
  }
}

}  // namespace trueseed
