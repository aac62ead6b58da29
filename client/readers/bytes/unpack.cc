#include "client/readers/bytes/unpack.h"

#include "client/readers/bytes/archive.h"
#include "client/readers/bytes/gzip.h"

namespace trueseed {
namespace {

constexpr int kMostLayers = 4;
constexpr uint64_t kFreeExpansion = 16 << 20;  // so little cannot hurt, whatever its ratio

// Counts the bytes that pass. With a limit, fails once they are too many for the bytes of the file.
class Meter final : public ByteSource {
 public:
  Meter(std::unique_ptr<ByteSource> source, std::shared_ptr<uint64_t> file_bytes,
        uint64_t max_expansion)
      : source_(std::move(source)),
        file_bytes_(std::move(file_bytes)),
        max_expansion_(max_expansion) {}

  absl::StatusOr<size_t> Read(std::span<char> buffer) override {
    ASSIGN_OR_RETURN(const size_t count, source_->Read(buffer));
    (max_expansion_ == 0 ? *file_bytes_ : bytes_) += count;
    if (bytes_ <= kFreeExpansion || bytes_ / max_expansion_ <= *file_bytes_) return count;
    return ResourceExhausted(
        "the file expands to more than {} times its size; if it really should, raise "
        "--max-expansion",
        max_expansion_);
  }

 private:
  const std::unique_ptr<ByteSource> source_;
  const std::shared_ptr<uint64_t> file_bytes_;
  const uint64_t max_expansion_;  // 0 on the file itself
  uint64_t bytes_ = 0;
};

std::string_view PackingOf(std::string_view head) {
  using namespace std::string_view_literals;  // NOLINT(google-build-using-namespace)
  constexpr size_t kTarMagicAt = 257;
  const std::string_view after_level = head.substr(std::min<size_t>(4, head.size()));
  if (head.starts_with("\x1F\x8B")) return "gzip";
  if (head.starts_with("BZh") &&
      (after_level.starts_with("1AY&SY") || after_level.starts_with("\x17rE8")))
    return "bzip2";
  if (head.starts_with("\xFD\x37zXZ")) return "xz";
  if (head.starts_with("\x28\xB5\x2F\xFD") || head.starts_with("\x50\x2A\x4D\x18")) return "zstd";
  if (head.starts_with("PK\x03\x04")) return "zip";
  const std::string_view magic = head.substr(std::min(kTarMagicAt, head.size()));
  return magic.starts_with("ustar\0"sv) || magic.starts_with("ustar  \0"sv) ? "tar" : "";
}

}  // namespace

absl::StatusOr<std::unique_ptr<Input>> Unpack(std::unique_ptr<Input> file,
                                              const FileOptions& options, FileReport& report) {
  const auto file_bytes = std::make_shared<uint64_t>(0);
  auto input = std::make_unique<Input>(std::make_unique<Meter>(std::move(file), file_bytes, 0));
  std::string member = options.member;
  for (int layer = 0;; ++layer) {
    ASSIGN_OR_RETURN(const std::string_view head, input->Peek(512));
    const std::string_view packing = PackingOf(head);
    if (packing.empty() && member.empty()) return input;
    if (packing.empty())
      return InvalidArgument("--member has no effect, as this is not a zip or tar archive");
    if (layer == kMostLayers)
      return ResourceExhausted("the file has more than {} layers of packing; unpack it",
                               kMostLayers);
    report.detected.emplace_back(packing);
    std::unique_ptr<ByteSource> inner;
    if (packing == "zip" || packing == "tar") {
      inner = Extract(std::move(input), std::exchange(member, ""));
    } else {
      inner = packing == "gzip" ? Gunzip(std::move(input)) : Decompress(std::move(input));
    }
    input = std::make_unique<Input>(std::make_unique<Meter>(
        std::move(inner), file_bytes, std::max<uint64_t>(1, options.max_expansion)));
  }
}

}  // namespace trueseed
