#pragma once

#include <condition_variable>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <utility>

namespace trueseed {

// A shared mutex for every string. It is granted in order of arrival, so that a stream of sharers
// cannot starve one who needs it alone.
class KeyedMutex {
  struct Entry {
    std::condition_variable changed;
    uint64_t arrived = 0;
    uint64_t admitted = 0;
    int holders = 0;
    bool shared = false;
  };

 public:
  class [[nodiscard]] Lock {
   public:
    Lock(KeyedMutex& owner, std::string key, bool shared = false) : owner_(owner) {
      std::unique_lock lock(owner_.mutex_);
      place_ = owner_.entries_.try_emplace(std::move(key)).first;
      Entry& entry = place_->second;
      const uint64_t ticket = entry.arrived++;
      entry.changed.wait(lock, [&] {
        return entry.admitted == ticket && (entry.holders == 0 || (shared && entry.shared));
      });
      ++entry.admitted;
      ++entry.holders;
      entry.shared = shared;
      if (shared) entry.changed.notify_all();
    }
    Lock(const Lock&) = delete;
    Lock& operator=(const Lock&) = delete;
    ~Lock() {
      const std::lock_guard lock(owner_.mutex_);
      Entry& entry = place_->second;
      if (--entry.holders > 0) return;
      entry.changed.notify_all();
      if (entry.admitted == entry.arrived) owner_.entries_.erase(place_);
    }

   private:
    KeyedMutex& owner_;
    std::map<std::string, Entry>::iterator place_;
  };

  // For tests: how many locks of `key` are held or waited for.
  uint64_t Demand(const std::string& key) {
    const std::lock_guard lock(mutex_);
    const auto place = entries_.find(key);
    if (place == entries_.end()) return 0;
    return place->second.holders + place->second.arrived - place->second.admitted;
  }

 private:
  std::mutex mutex_;
  std::map<std::string, Entry> entries_;
};

}  // namespace trueseed
