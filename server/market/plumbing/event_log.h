#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "server/market/plumbing/call.h"
#include "server/market/plumbing/resources.h"
#include "trueseed/v1/event.pb.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

inline constexpr std::chrono::days kUsualEventLifetime{90};

// What a change tells of itself. The event's kind is "NOUN.VERB".
struct News {
  const char* kind;
  std::string object;
  std::vector<std::string> advertisers;  // whom it concerns
};

// "round/spring".
std::string ObjectName(std::string_view noun, std::string_view name);

// News for all whom a round invites.
News NewsOfRound(const char* kind, const v1::Round& round);

// Stores events in the batch of their change, and lists them. Operators share one feed. Each
// advertiser has its own, with its own ids, so that they tell it nothing of others.
//
// Changes get their ids in order, but are written side by side. So a feed shows its events only up
// to the first whose write has no outcome yet. Thread-safe.
class EventLog {
 public:
  // `wake` is told of each reader that may have news: an advertiser's name, or "" for operators.
  using Waker = std::function<void(const std::string& advertiser)>;
  explicit EventLog(
      Store& store, Waker wake = [](const std::string&) {})
      : store_(store), wake_(std::move(wake)) {}

  // Writes `batch`, with an event for each of `news`.
  absl::Status Write(Batch& batch, const Caller& actor, std::span<const News> news);

  // Like Store::Settle(). It also shows readers what lies behind a failed write.
  absl::Status Settle();

  absl::StatusOr<v1::ListEventsResponse> List(const Call& call,
                                              const v1::ListEventsRequest& request);

  // Counts the operators' events that are old. Deletes everyone's, unless `only_count` is set.
  absl::StatusOr<uint64_t> Forget(const AgeLimit& limit, const StopCheck& stop,
                                  bool only_count = false);

  // For a restored store, before anything else: goes on with ids above any that were given out in
  // the history that it lacks.
  absl::Status LeapAhead();

 private:
  struct Feed {
    uint64_t first_unshown() const { return unsettled.empty() ? next : *unsettled.begin(); }

    uint64_t next = 1;
    std::set<uint64_t> unsettled;
  };
  struct Entry {
    Feed* feed;
    std::string feed_name;
    std::string advertiser;
    const News* news;  // until it is written
    uint64_t id = 0;
  };

  absl::StatusOr<std::string> FeedNameOf(const std::string& advertiser) const;
  absl::StatusOr<Feed*> Open(const std::string& feed_name);
  absl::StatusOr<uint64_t> FirstUnshown(const std::string& feed_name);
  absl::StatusOr<uint64_t> MarkAt(const std::string& key) const;
  absl::StatusOr<uint64_t> LastIdUpTo(const std::string& feed_name, uint64_t most) const;
  absl::StatusOr<uint64_t> ForgetIn(const std::string& feed_name, const AgeLimit& limit,
                                    const StopCheck& stop, bool only_count);
  void Show(const std::vector<Entry>& entries);

  Store& store_;
  const Waker wake_;
  std::mutex mutex_;
  std::map<std::string, Feed> feeds_;  // none is ever removed
  std::vector<Entry> in_doubt_;        // their write failed, and may yet have happened
  std::mutex pruning_;                 // for one batch
};

}  // namespace trueseed
