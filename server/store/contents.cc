#include "server/store/contents.h"

#include <cstring>

#include "server/store/database.h"

namespace trueseed {

absl::StatusOr<std::optional<std::string>> Contents::Get(const std::string& key) const {
  std::string value;
  const rocksdb::Status status = database_.db->Get({}, key, &value);
  if (status.IsNotFound()) return std::optional<std::string>();
  RETURN_IF_ERROR(FromRocks(status, "read"));
  return std::optional(std::move(value));
}

absl::StatusOr<std::vector<Row>> Contents::Scan(const std::string& prefix, const std::string& after,
                                                size_t limit) const {
  const std::string end = prefix + '\xFF';  // keys are ASCII
  const rocksdb::Slice bound(end);
  rocksdb::ReadOptions options = ScanOptions();
  options.iterate_upper_bound = &bound;
  std::vector<Row> rows;
  const std::unique_ptr<rocksdb::Iterator> row(database_.db->NewIterator(options));
  for (row->Seek(prefix + after + '\0'); row->Valid() && rows.size() < limit; row->Next()) {
    rows.push_back({row->key().ToString().substr(prefix.size()), row->value().ToString()});
  }
  RETURN_IF_ERROR(FromRocks(row->status(), "read"));
  return rows;
}

absl::StatusOr<std::string> Contents::LastSuffix(const std::string& prefix,
                                                 const std::string& most) const {
  const rocksdb::Slice bound(prefix);
  rocksdb::ReadOptions options = ScanOptions();
  options.iterate_lower_bound = &bound;
  const std::unique_ptr<rocksdb::Iterator> row(database_.db->NewIterator(options));
  row->SeekForPrev(prefix + most);
  RETURN_IF_ERROR(FromRocks(row->status(), "read"));
  return row->Valid() ? row->key().ToString().substr(prefix.size()) : "";
}

absl::Status Contents::ReadBlob(BlobId blob, size_t section, std::span<std::byte> bytes) const {
  for (size_t offset = 0; offset < bytes.size(); offset += kBlobChunkBytes) {
    rocksdb::PinnableSlice chunk;
    const rocksdb::Status status =
        database_.db->Get({}, database_.blobs(), ChunkKey(blob, section, offset), &chunk);
    if (!status.IsNotFound()) RETURN_IF_ERROR(FromRocks(status, "read a graph"));
    if (chunk.size() != std::min(kBlobChunkBytes, bytes.size() - offset)) {
      return DataLoss("a part of its stored content is missing; restore a backup");
    }
    std::memcpy(bytes.data() + offset, chunk.data(), chunk.size());
  }
  return absl::OkStatus();
}

}  // namespace trueseed
