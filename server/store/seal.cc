#include "server/store/seal.h"

#include <zlib.h>

#include <ranges>
#include <sstream>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/database.h"

namespace trueseed {
namespace {

constexpr size_t kSealBytes = 512;
constexpr size_t kTextBytes = kSealBytes - 9;  // the rest is its checksum

std::string WithChecksum(std::string_view text) {
  Extent sum;
  sum.Add(text);
  return fmt::format("{}{:08x}\n", text, sum.crc);
}

// Newest first, as a long backup can keep more old logs alive than there is room for.
std::string FormatExtents(const Extents& extents) {
  std::string text;
  for (const auto& [name, extent] : std::views::reverse(extents)) {
    const std::string line = fmt::format("{} {} {}\n", name, extent.bytes, extent.crc);
    if (text.size() + line.size() <= kTextBytes) text += line;
  }
  text.resize(kTextBytes, ' ');
  return WithChecksum(text);
}

}  // namespace

void Extent::Add(std::string_view more) {
  if (more.empty()) return;
  crc = crc32_z(crc, reinterpret_cast<const Bytef*>(more.data()), more.size());
  bytes += more.size();
}

absl::StatusOr<Extents> Seal::Read(const std::filesystem::path& folder) {
  // A running server may be rewriting it just now.
  for (int tries = 0; tries < 3; ++tries) {
    ASSIGN_OR_RETURN(const std::string content, ReadFile(folder / kName));
    const std::string text = content.substr(0, kTextBytes);
    if (content.size() != kSealBytes || content != WithChecksum(text)) continue;
    Extents extents;
    std::istringstream lines(text);
    Extent extent;
    for (std::string name; lines >> name >> extent.bytes >> extent.crc;) extents[name] = extent;
    return extents;
  }
  return DataLoss("{} is damaged, so nothing shows that the logs beside it are whole",
                  Printable((folder / kName).string()));
}

absl::StatusOr<std::string> Seal::ReadChecked(const std::filesystem::path& file,
                                              const Extent& extent) {
  auto content = ReadFile(file);
  const std::string name = Printable(file.string());
  if (absl::IsNotFound(content.status())) return DataLoss("{} is missing", name);
  RETURN_IF_ERROR(content.status());
  if (content->size() < extent.bytes) {
    return DataLoss("{} is cut short, to {} of its {} bytes", name, content->size(), extent.bytes);
  }
  Extent found;
  found.Add(std::string_view(*content).substr(0, extent.bytes));
  if (found.crc != extent.crc) return DataLoss("{} is damaged", name);
  return content;
}

absl::StatusOr<Seal> Seal::Create(const std::filesystem::path& folder, const Extents& extents) {
  const std::filesystem::path path = folder / kName;
  if (!Read(folder).ok()) RETURN_IF_ERROR(WritePrivateFile(path, FormatExtents(extents)));
  Seal seal;
  RETURN_IF_ERROR(
      FromRocks(rocksdb::Env::Default()->NewRandomRWFile(path, &seal.file_, {}), "open its seal"));
  RETURN_IF_ERROR(seal.Write(extents, /*sync=*/true));
  return seal;
}

absl::Status Seal::Write(const Extents& extents, bool sync) {
  rocksdb::Status status = file_->Write(0, FormatExtents(extents));
  if (status.ok() && sync) status = file_->Sync();
  return FromRocks(status, "write its seal");
}

}  // namespace trueseed
