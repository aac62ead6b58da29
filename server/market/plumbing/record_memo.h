#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/store/store.h"

namespace trueseed {

// Spares parsing a large record anew for each of its many readers. It reads the store every time,
// and reuses a record only if the bytes are the same, so it is never stale. Thread-safe.
template <typename Record>
class RecordMemo {
 public:
  // Null if there is no such key.
  absl::StatusOr<std::shared_ptr<const Record>> Find(const Store& store, const std::string& key) {
    ASSIGN_OR_RETURN(std::optional<Unparsed> stored, store.Find<Unparsed>(key));
    if (!stored) return std::shared_ptr<const Record>();
    std::unique_lock lock(mutex_);
    if (const auto known = entries_.find(key);
        known != entries_.end() && known->second.bytes == stored->bytes) {
      return known->second.record;
    }
    lock.unlock();
    ASSIGN_OR_RETURN(Record parsed, Store::Parse<Record>(stored->bytes));
    auto record = std::make_shared<const Record>(std::move(parsed));
    lock.lock();
    if (entries_.size() >= kMostEntries) entries_.clear();
    entries_[key] = {std::move(stored->bytes), record};
    return record;
  }

 private:
  static constexpr size_t kMostEntries = 16;

  struct Unparsed {
    bool ParseFromString(const std::string& value) {
      bytes = value;
      return true;
    }
    static std::string GetTypeName() { return Record().GetTypeName(); }

    std::string bytes;
  };

  struct Entry {
    std::string bytes;
    std::shared_ptr<const Record> record;
  };

  std::mutex mutex_;
  std::map<std::string, Entry> entries_;
};

}  // namespace trueseed
