#include "server/store/log_end.h"

#include <rocksdb/file_checksum.h>

#include <bit>
#include <cstring>
#include <string>

namespace trueseed {
namespace {

// The file is made of blocks, and a record of fragments that each lie within one block. A
// fragment's header is its checksum (4 bytes), the length of its payload (2) and its type (1).
constexpr size_t kLogBlockBytes = 32 << 10;
constexpr size_t kFragmentHeaderBytes = 7;
// A log's record starts with its first sequence number (8 bytes) and its count of keys (4).
constexpr size_t kBatchHeaderBytes = 12;

struct Fragment {
  enum Type : uint8_t { kFull = 1, kFirst, kMiddle, kLast };

  bool starts() const { return type == kFull || type == kFirst; }
  bool ends() const { return type == kFull || type == kLast; }

  Type type;
  std::string_view payload;
};

template <typename Number>
Number NumberAt(std::string_view bytes, size_t offset) {
  Number number = 0;
  std::memcpy(&number, bytes.data() + offset, sizeof number);
  return number;
}

// CRC-32C, masked as RocksDB stores it.
uint32_t FragmentChecksum(std::string_view bytes) {
  const auto generator =
      rocksdb::GetFileChecksumGenCrc32cFactory()->CreateFileChecksumGenerator({});
  generator->Update(bytes.data(), bytes.size());
  generator->Finalize();
  uint32_t crc = 0;
  for (const char byte : generator->GetChecksum()) crc = crc << 8 | static_cast<uint8_t>(byte);
  return std::rotr(crc, 15) + 0xa282ead8;
}

size_t LeftInBlock(size_t offset) { return kLogBlockBytes - offset % kLogBlockBytes; }

// Nothing, unless a whole one is there.
std::optional<Fragment> FragmentAt(std::string_view content, size_t offset) {
  if (offset + kFragmentHeaderBytes > content.size()) return std::nullopt;
  const std::string_view rest = content.substr(offset, LeftInBlock(offset));
  if (rest.size() < kFragmentHeaderBytes) return std::nullopt;
  const size_t length = NumberAt<uint16_t>(rest, 4);
  const auto type = NumberAt<uint8_t>(rest, 6);
  if (type < Fragment::kFull || type > Fragment::kLast ||
      kFragmentHeaderBytes + length > rest.size() ||
      FragmentChecksum(rest.substr(6, 1 + length)) != NumberAt<uint32_t>(rest, 0)) {
    return std::nullopt;
  }
  return Fragment{Fragment::Type{type}, rest.substr(kFragmentHeaderBytes, length)};
}

// Tries every offset, as the broken record's length cannot be trusted. A sector that was never
// written may show an old log's records, which their sequence numbers give away.
bool RecordStartsFrom(std::string_view content, size_t offset, uint64_t least_sequence) {
  for (; offset < content.size(); ++offset) {
    const std::optional<Fragment> fragment = FragmentAt(content, offset);
    if (!fragment || !fragment->starts()) continue;
    const std::string_view payload = fragment->payload;
    if (payload.size() < sizeof(uint64_t) || NumberAt<uint64_t>(payload, 0) >= least_sequence)
      return true;
  }
  return false;
}

}  // namespace

LogEnd FindLogEnd(std::string_view content, RecordFile kind) {
  LogEnd end;
  size_t offset = 0;
  bool inside_record = false;
  std::string header;
  while (true) {
    if (LeftInBlock(offset) < kFragmentHeaderBytes) offset += LeftInBlock(offset);  // padding
    const std::optional<Fragment> fragment = FragmentAt(content, offset);
    if (!fragment || fragment->starts() == inside_record) break;
    offset += kFragmentHeaderBytes + fragment->payload.size();
    if (fragment->starts()) header.clear();
    header += fragment->payload.substr(0, kBatchHeaderBytes - header.size());
    inside_record = !fragment->ends();
    if (inside_record) continue;
    end.whole_bytes = offset;
    if (kind != RecordFile::kLog || header.size() < kBatchHeaderBytes) continue;
    const auto sequence = NumberAt<uint64_t>(header, 0);
    if (!end.first_sequence) end.first_sequence = sequence;
    end.next_sequence = sequence + NumberAt<uint32_t>(header, sizeof sequence);
  }
  end.followed = RecordStartsFrom(content, offset, end.next_sequence.value_or(0));
  return end;
}

}  // namespace trueseed
