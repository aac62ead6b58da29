#include "client/readers/bytes/decode.h"

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>
#include <iconv.h>

#include <algorithm>
#include <array>

#include "server/base/text.h"

namespace trueseed {
namespace {

using namespace std::string_view_literals;  // NOLINT(google-build-using-namespace)

constexpr size_t kLongestCharacter = 4;
constexpr const char* kFallback = "Windows-1252";

std::string DeclaredEncoding(std::string_view head) {
  head = head.substr(0, head.starts_with("<?xml") ? head.find("?>") : 0);
  const size_t open = head.find_first_of("\"'", head.find("encoding"));
  if (open == std::string_view::npos) return "";
  return std::string(head.substr(open + 1, head.find(head[open], open + 1) - open - 1));
}

// Text in UTF-16 that is mostly ASCII has a NUL in every other byte.
std::string UnmarkedUtf16(std::string_view head) {
  std::array<size_t, 2> nuls{};
  for (size_t i = 0; i < head.size(); ++i) nuls[i % 2] += static_cast<size_t>(head[i] == '\0');
  if (nuls[1] * 8 > head.size() && nuls[0] * 8 < nuls[1]) return "UTF-16LE";
  return nuls[0] * 8 > head.size() && nuls[1] * 8 < nuls[0] ? "UTF-16BE" : "";
}

// Where the first character is that can only be UTF-8. A few pairs and triples of Windows-1252,
// such as an accent before a no-break space, are valid UTF-8 by chance.
size_t FindUtf8(std::string_view bytes) {
  for (size_t at = 0; at < bytes.size(); ++at) {
    const auto lead = static_cast<uint8_t>(bytes[at]);
    const size_t length = lead < 0xC2 ? 0 : Utf8Length(bytes.substr(at));
    const bool common_pair =
        lead <= 0xC5 || (lead >= 0xCE && lead <= 0xD1) || (lead >= 0xD7 && lead <= 0xD9);
    if (length == 2 ? common_pair : length > 2 && bytes[at + 1] != '\xA0') return at;
  }
  return std::string_view::npos;
}

class Decoder final : public ByteSource {
 public:
  Decoder(std::unique_ptr<Input> bytes, FileReport& report)
      : bytes_(std::move(bytes)), report_(report) {}

  absl::Status Use(const std::string& encoding) {
    settled_ = true;
    if (absl::EqualsIgnoreCase(encoding, "UTF-8") || absl::EqualsIgnoreCase(encoding, "UTF8"))
      return absl::OkStatus();
    encoding_ = encoding;
    // iconv skips other characters in a name, and obeys a suffix such as //IGNORE, which drops
    // text.
    const bool plain = std::ranges::all_of(encoding, [](char c) {
      return absl::ascii_isalnum(c) || std::string_view("-_.:").find(c) != std::string_view::npos;
    });
    iconv_t opened = iconv_open("UTF-8", plain ? encoding.c_str() : "unknown");
    if (reinterpret_cast<intptr_t>(opened) == -1) {
      return InvalidArgument("the encoding {} is unknown; `iconv -l` lists those for --encoding",
                             Quoted(encoding));
    }
    converter_.reset(opened);
    report_.Detect(encoding);
    return absl::OkStatus();
  }

  // Input's reads are far larger than any character.
  absl::StatusOr<size_t> Read(std::span<char> buffer) override {
    while (true) {
      const uint64_t start = bytes_->position();
      ASSIGN_OR_RETURN(const size_t count, Step(buffer));
      if (count > 0 || bytes_->position() == start) return count;
    }
  }

 private:
  // Can use bytes and give no text, as iconv holds a letter back until it sees no accent follow.
  absl::StatusOr<size_t> Step(std::span<char> buffer) {
    ASSIGN_OR_RETURN(const std::string_view bytes, bytes_->Peek(2 * kLongestCharacter));
    if (bytes.empty()) return converter_ ? Convert({}, buffer) : 0;
    size_t count = converter_ ? 0 : CopyUtf8(bytes, buffer);
    if (count == 0 && !settled_) {
      RETURN_IF_ERROR(Use(kFallback));
      fallback_line_ = line_;
      report_.Notice(fmt::format(
          "line {} is not UTF-8, so the file is read as {}; for another code page give --encoding",
          line_, kFallback));
    }
    if (const size_t at = fallback_line_ > 0 ? FindUtf8(bytes) : bytes.size(); at < bytes.size()) {
      return InvalidArgument(
          "line {} is not UTF-8, but some of line {} is; mend the first, or give the file's "
          "--encoding",
          fallback_line_, line_ + std::ranges::count(bytes.substr(0, at), '\n'));
    }
    const uint64_t start = bytes_->position();
    if (converter_) count = Convert(bytes, buffer);
    const std::string_view text(buffer.data(), count);
    const std::string_view sound = text.substr(0, text.find('\0'));
    line_ += std::ranges::count(sound, '\n');
    if (sound.size() < count) {
      return InvalidArgument("line {} has a NUL byte, so this is not a text file or it is damaged",
                             line_);
    }
    if (count > 0 || bytes_->position() > start) return count;
    return InvalidArgument("line {} is not valid {} at {}; mend it, or give the file's --encoding",
                           line_, encoding_, Quoted(bytes.substr(0, 2 * kLongestCharacter)));
  }

  size_t CopyUtf8(std::string_view bytes, std::span<char> buffer) {
    const size_t most = std::min(bytes.size(), buffer.size());
    char any = 0;
    for (const char byte : bytes.substr(0, most)) any = static_cast<char>(any | byte);
    size_t count = (any & 0x80) == 0 ? most : 0;
    while (const size_t length = Utf8Length(bytes.substr(count, most - count))) {
      settled_ = settled_ || length > 1;
      count += length;
    }
    std::copy_n(bytes.begin(), count, buffer.begin());
    bytes_->Skip(count);
    return count;
  }

  // With no bytes, gives what iconv still holds back.
  size_t Convert(std::string_view bytes, std::span<char> buffer) {
    char* in = const_cast<char*>(bytes.data());
    size_t in_left = bytes.size();
    char* out = buffer.data();
    size_t out_left = buffer.size();
    // An error shows when no more comes out.
    iconv(converter_.get(), bytes.empty() ? nullptr : &in, &in_left, &out, &out_left);
    bytes_->Skip(bytes.size() - in_left);
    return buffer.size() - out_left;
  }

  const std::unique_ptr<Input> bytes_;
  FileReport& report_;
  std::string encoding_ = "UTF-8";
  std::unique_ptr<void, int (*)(iconv_t)> converter_{nullptr, iconv_close};
  bool settled_ = false;
  uint64_t line_ = 1;
  uint64_t fallback_line_ = 0;  // that was not UTF-8, if the encoding is a guess
};

}  // namespace

absl::StatusOr<std::unique_ptr<Input>> Decode(std::unique_ptr<Input> bytes,
                                              const FileOptions& options, FileReport& report) {
  constexpr size_t kHead = 512;
  constexpr std::array<std::pair<std::string_view, const char*>, 5> kMarks = {
      {{"\xEF\xBB\xBF", "UTF-8"},
       {"\xFF\xFE\0\0"sv, "UTF-32LE"},
       {"\0\0\xFE\xFF"sv, "UTF-32BE"},
       {"\xFF\xFE", "UTF-16LE"},
       {"\xFE\xFF", "UTF-16BE"}}};
  ASSIGN_OR_RETURN(const std::string_view head, bytes->Peek(kHead));
  std::string encoding = options.encoding;
  const auto* const mark = std::ranges::find_if(
      kMarks, [&](const auto& known) { return head.starts_with(known.first); });
  if (mark != kMarks.end()) {  // it beats the option, which serves all files of a command
    encoding = mark->second;
    bytes->Skip(mark->first.size());
  }
  if (encoding.empty()) encoding = UnmarkedUtf16(head.substr(0, kHead));
  if (encoding.empty()) {
    encoding = DeclaredEncoding(head.substr(0, kHead));
    // The declaration was legible as ASCII, so the file has been converted since it was written.
    if (absl::StartsWithIgnoreCase(encoding, "UTF-")) encoding.clear();
  }
  auto decoder = std::make_unique<Decoder>(std::move(bytes), report);
  if (!encoding.empty()) RETURN_IF_ERROR(decoder->Use(encoding));
  return std::make_unique<Input>(std::move(decoder));
}

}  // namespace trueseed
