// Where the whole records of a write-ahead log or a manifest end. RocksDB's reader does not say,
// and takes a write that power loss tore for damage unless the file is simply cut short.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace trueseed {

// Both have one framing. Only a log's records have sequence numbers.
enum class RecordFile : uint8_t { kLog, kManifest };

struct LogEnd {
  size_t whole_bytes = 0;  // the records up to here pass their checksums, and the next does not
  // Another record starts after the broken one. In a log, where each record is synced before the
  // next is written, the broken one was then acknowledged.
  bool followed = false;
  // Of a log with a whole record: the sequence number that it starts at, and that it goes on with.
  std::optional<uint64_t> first_sequence;
  std::optional<uint64_t> next_sequence;
};

LogEnd FindLogEnd(std::string_view content, RecordFile kind);

}  // namespace trueseed
