#include "client/readers/bytes/unpack.h"

#include <array>

#include "client/readers/bytes/archive.h"
#include "client/readers/bytes/binary_formats.h"
#include "client/readers/bytes/gzip.h"
#include "client/readers/bytes/part_names.h"
#include "client/readers/bytes/zstd.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr int kMostLayers = 4;
constexpr uint64_t kFreeExpansion = 16 << 20;  // so little cannot hurt, whatever its ratio

// The bytes that have passed at each depth of packing, over all parts. The first is the file's.
using Counts = std::array<uint64_t, kMostLayers + 1>;

class Meter final : public ByteSource {
 public:
  Meter(std::unique_ptr<ByteSource> source, Counts& counts, int depth, uint64_t max_expansion)
      : source_(std::move(source)),
        file_bytes_(counts[0]),
        bytes_(counts.at(depth)),
        max_expansion_(std::max<uint64_t>(1, max_expansion)) {}

  absl::StatusOr<size_t> Read(std::span<char> buffer) override {
    ASSIGN_OR_RETURN(const size_t count, source_->Read(buffer));
    bytes_ += count;
    if (bytes_ <= kFreeExpansion || bytes_ / max_expansion_ <= file_bytes_) return count;
    return ResourceExhausted(
        "the file expands to more than {} times its size; if it really should, raise "
        "--max-expansion",
        max_expansion_);
  }

 private:
  const std::unique_ptr<ByteSource> source_;
  const uint64_t& file_bytes_;
  uint64_t& bytes_;
  const uint64_t max_expansion_;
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

class Unpacker {
 public:
  Unpacker(const FileOptions& options, FileReport& report, PartVisitor visit)
      : options_(options), report_(report), visit_(visit) {}

  // `member` is for the outermost archive.
  absl::Status Open(std::unique_ptr<ByteSource> source, int depth, const std::string& member) {
    auto input = std::make_unique<Input>(
        std::make_unique<Meter>(std::move(source), counts_, depth, options_.max_expansion));
    ASSIGN_OR_RETURN(const std::string_view head, input->Peek(512));
    const std::string_view packing = PackingOf(head);
    if (head.starts_with("PK\x05\x06")) return absl::OkStatus();  // a zip of nothing
    if (packing.empty()) {
      RETURN_IF_ERROR(RefuseBinary(head));
      if (member.empty()) return visit_(std::move(input));
      return InvalidArgument("--member has no effect, as this is not an archive or a folder");
    }
    if (depth == kMostLayers)
      return ResourceExhausted("the file has more than {} layers of packing; unpack it",
                               kMostLayers);
    report_.Detect(packing);
    if (packing == "zip" || packing == "tar") return Members(std::move(input), depth + 1, member);
    const auto unpack = packing == "gzip" ? Gunzip : packing == "zstd" ? Unzstd : Decompress;
    return Open(unpack(std::move(input)), depth + 1, member);
  }

 private:
  absl::Status Members(std::unique_ptr<Input> archive, int depth, const std::string& member) {
    const std::string place = report_.place;
    PartChooser parts(member);
    RETURN_IF_ERROR(ForEachMember(
        std::move(archive), [&](const std::string& path, std::unique_ptr<ByteSource> content) {
          RETURN_IF_ERROR(RefuseWorkbook(path));
          ASSIGN_OR_RETURN(const bool wanted, parts.Wants(path));
          if (!wanted) return absl::OkStatus();
          report_.place = fmt::format("{}{}{}", place, place.empty() ? "" : ": ", Printable(path));
          return At(Printable(path), Open(std::move(content), depth, ""));
        }));
    report_.place = place;
    return parts.Finish(report_);
  }

  const FileOptions& options_;
  FileReport& report_;
  const PartVisitor visit_;
  Counts counts_{};
};

}  // namespace

absl::Status Unpack(std::unique_ptr<Input> file, const FileOptions& options, FileReport& report,
                    PartVisitor visit) {
  return Unpacker(options, report, visit).Open(std::move(file), 0, options.member);
}

}  // namespace trueseed
