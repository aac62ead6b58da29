#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/base/status.h"
#include "server/market/plumbing/keyed_mutex.h"

namespace trueseed {

// Immutable values, loaded on demand and kept until memory is short. Thread-safe.
template <typename T>
class Cache {
 public:
  using Handle = std::shared_ptr<const T>;

  // Concurrent calls for one key load it once.
  absl::StatusOr<Handle> Get(const std::string& key,
                             absl::FunctionRef<absl::StatusOr<Handle>()> load) {
    if (Handle cached = Find(key)) return cached;
    const KeyedMutex::Lock loading(loading_, key);
    if (Handle cached = Find(key)) return cached;
    ASSIGN_OR_RETURN(Handle loaded, load());
    const std::lock_guard lock(mutex_);
    entries_[key] = {loaded, ++clock_};
    return loaded;
  }

  // Waits for a load under way, so that it cannot bring back what was just deleted.
  void Erase(const std::string& key) {
    const KeyedMutex::Lock loading(loading_, key);
    const std::lock_guard lock(mutex_);
    entries_.erase(key);
  }

  // Does not wait for loads under way.
  void ErasePrefix(const std::string& prefix) {
    const std::lock_guard lock(mutex_);
    std::erase_if(entries_, [&](const auto& entry) { return entry.first.starts_with(prefix); });
  }

  // Drops the least recently used value that nobody holds, and says whether there was one.
  bool EvictOne() {
    const std::lock_guard lock(mutex_);
    auto oldest = entries_.end();
    for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
      if (entry->second.value.use_count() > 1) continue;
      if (oldest == entries_.end() || entry->second.used < oldest->second.used) oldest = entry;
    }
    if (oldest == entries_.end()) return false;
    entries_.erase(oldest);
    return true;
  }

  size_t size() const {
    const std::lock_guard lock(mutex_);
    return entries_.size();
  }

 private:
  struct Entry {
    Handle value;
    uint64_t used = 0;
  };

  Handle Find(const std::string& key) {
    const std::lock_guard lock(mutex_);
    const auto entry = entries_.find(key);
    if (entry == entries_.end()) return nullptr;
    entry->second.used = ++clock_;
    return entry->second.value;
  }

  KeyedMutex loading_;
  mutable std::mutex mutex_;
  std::map<std::string, Entry> entries_;
  uint64_t clock_ = 0;
};

}  // namespace trueseed
