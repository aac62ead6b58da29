#include "server/market/plumbing/event_log.h"

#include <absl/cleanup/cleanup.h>
#include <google/protobuf/util/time_util.h>

#include "server/base/crypto.h"
#include "server/market/plumbing/keys.h"
#include "trueseed/storage/v1/records.pb.h"

namespace trueseed {
namespace {

constexpr const char* kOperatorsFeed = "all";  // an advertiser's has an @

std::string IdKey(uint64_t id) { return fmt::format("{:020}", id); }
uint64_t IdIn(const std::string& suffix) { return std::strtoull(suffix.c_str(), nullptr, 10); }

storage::v1::EventMark MarkOf(uint64_t id) {
  storage::v1::EventMark mark;
  mark.set_id(id);
  return mark;
}

absl::Status FellBehind(const char* reason, const std::string& cause, uint64_t resume) {
  return WithReason(reason,
                    absl::OutOfRangeError(fmt::format(
                        "{}; read the present state, and then go on after {}", cause, resume)));
}

}  // namespace

std::string ObjectName(std::string_view noun, std::string_view name) {
  return MayHoldToken(name) ? std::string(noun) : fmt::format("{}/{}", noun, name);
}

News NewsOfRound(const char* kind, const v1::Round& round) {
  News news = {kind, ObjectName("round", round.name())};
  for (const v1::Invitation& invitation : round.invitations())
    news.advertisers.push_back(invitation.advertiser());
  return news;
}

// One who takes a deleted advertiser's name must not get its events.
absl::StatusOr<std::string> EventLog::FeedNameOf(const std::string& advertiser) const {
  if (advertiser.empty()) return kOperatorsFeed;
  ASSIGN_OR_RETURN(const auto record,
                   store_.Find<storage::v1::AdvertiserRecord>(keys::Advertiser(advertiser)));
  const auto created = record ? record->advertiser().create_time() : google::protobuf::Timestamp();
  return fmt::format("{}@{}.{:09}", advertiser, created.seconds(), created.nanos());
}

absl::StatusOr<uint64_t> EventLog::MarkAt(const std::string& key) const {
  ASSIGN_OR_RETURN(const auto mark, store_.Find<storage::v1::EventMark>(key));
  return mark ? mark->id() : 0;
}

// The events are read before the mark, which a prune raises as it deletes them.
absl::StatusOr<uint64_t> EventLog::LastIdUpTo(const std::string& feed_name, uint64_t most) const {
  std::string last;
  RETURN_IF_ERROR(store_.Inspect([&](const Contents& contents) {
    ASSIGN_OR_RETURN(last, contents.LastSuffix(keys::Events(feed_name), IdKey(most)));
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const uint64_t pruned, MarkAt(keys::kEventsPruned + feed_name));
  return std::max(IdIn(last), pruned);
}

// Of two that read a feed's end at once, the first to finish has read it before any new write.
absl::StatusOr<EventLog::Feed*> EventLog::Open(const std::string& feed_name) {
  if (const std::lock_guard lock(mutex_); feeds_.contains(feed_name)) return &feeds_.at(feed_name);
  ASSIGN_OR_RETURN(const uint64_t last, LastIdUpTo(feed_name, UINT64_MAX));
  ASSIGN_OR_RETURN(const uint64_t floor, MarkAt(keys::kEventFloor));
  const std::lock_guard lock(mutex_);
  return &feeds_.try_emplace(feed_name, Feed{std::max(last, floor) + 1}).first->second;
}

absl::StatusOr<uint64_t> EventLog::FirstUnshown(const std::string& feed_name) {
  ASSIGN_OR_RETURN(const Feed* feed, Open(feed_name));
  const std::lock_guard lock(mutex_);
  return feed->first_unshown();
}

absl::Status EventLog::Write(Batch& batch, const Caller& actor, std::span<const News> news) {
  if (news.empty()) return store_.Write(batch);
  std::vector<Entry> entries;
  for (const News& each : news) {
    std::set<std::string> readers(each.advertisers.begin(), each.advertisers.end());
    readers.emplace();
    for (const std::string& reader : readers) {
      ASSIGN_OR_RETURN(std::string feed_name, FeedNameOf(reader));
      ASSIGN_OR_RETURN(Feed* const feed, Open(feed_name));
      entries.push_back({feed, std::move(feed_name), reader, &each});
    }
  }
  absl::Cleanup doubt = [&] {
    const std::lock_guard lock(mutex_);
    std::ranges::move(entries, std::back_inserter(in_doubt_));
  };
  v1::Event event;
  {
    const std::lock_guard lock(mutex_);
    *event.mutable_time() = Now();
    for (Entry& entry : entries) entry.feed->unsettled.insert(entry.id = entry.feed->next++);
  }
  for (const Entry& entry : entries) {
    event.set_id(entry.id);
    event.set_kind(entry.news->kind);
    const bool unnamed = !entry.advertiser.empty() && !actor.operator_name.empty();
    event.set_actor(unnamed ? "operator" : actor.Name());
    event.set_object(entry.news->object);
    batch.Put(keys::Events(entry.feed_name) + IdKey(entry.id), event);
  }
  RETURN_IF_ERROR(store_.Write(batch));
  std::move(doubt).Cancel();
  Show(entries);
  return absl::OkStatus();
}

void EventLog::Show(const std::vector<Entry>& entries) {
  {
    const std::lock_guard lock(mutex_);
    for (const Entry& entry : entries) entry.feed->unsettled.erase(entry.id);
  }
  for (const Entry& entry : entries) wake_(entry.advertiser);
}

absl::Status EventLog::Settle() {
  std::vector<Entry> failed;
  if (const std::lock_guard lock(mutex_); !in_doubt_.empty()) failed.swap(in_doubt_);
  absl::Status settled = store_.Settle();
  if (failed.empty()) return settled;
  if (settled.ok()) {
    Show(failed);
  } else {
    const std::lock_guard lock(mutex_);
    std::ranges::move(failed, std::back_inserter(in_doubt_));
  }
  return settled;
}

absl::StatusOr<v1::ListEventsResponse> EventLog::List(const Call& call,
                                                      const v1::ListEventsRequest& request) {
  ASSIGN_OR_RETURN(const size_t size, PageSize(request.page_size()));
  ASSIGN_OR_RETURN(const std::string feed_name, FeedNameOf(call.caller.advertiser));
  ASSIGN_OR_RETURN(const uint64_t unshown, FirstUnshown(feed_name));
  const uint64_t after = request.after();
  ASSIGN_OR_RETURN(const uint64_t known, LastIdUpTo(feed_name, std::min(after, unshown - 1)));
  ASSIGN_OR_RETURN(const auto rows, store_.Scan(keys::Events(feed_name), IdKey(after), size));
  ASSIGN_OR_RETURN(const uint64_t pruned, MarkAt(keys::kEventsPruned + feed_name));
  if (request.has_after() && after < pruned)
    return FellBehind("EVENTS_PRUNED", fmt::format("events after {} were pruned", after), pruned);
  if (request.has_after() && known != after) {
    return FellBehind(
        "EVENT_UNKNOWN",
        fmt::format("there is no event {}: a restore has undone it, or the id is wrong", after),
        known);
  }
  v1::ListEventsResponse response;
  response.set_last_id(std::max(after, pruned));
  for (const Row& row : rows) {
    const uint64_t id = IdIn(row.suffix);
    if (id >= unshown || id <= pruned) continue;
    ASSIGN_OR_RETURN(*response.add_events(), Store::Parse<v1::Event>(row.value));
    response.set_last_id(id);
  }
  return response;
}

absl::StatusOr<uint64_t> EventLog::ForgetIn(const std::string& feed_name, const AgeLimit& limit,
                                            const StopCheck& stop, bool only_count) {
  constexpr size_t kInBatch = 1000;
  ASSIGN_OR_RETURN(const uint64_t unshown, FirstUnshown(feed_name));
  const std::string prefix = keys::Events(feed_name);
  uint64_t count = 0;
  for (uint64_t last = 0; count % kInBatch == 0;) {
    RETURN_IF_ERROR(CheckStop(stop));
    ASSIGN_OR_RETURN(const std::vector<Row> rows, store_.Scan(prefix, IdKey(last), kInBatch));
    Batch old;
    for (const Row& row : rows) {
      ASSIGN_OR_RETURN(const v1::Event event, Store::Parse<v1::Event>(row.value));
      if (event.id() >= unshown || !limit.IsOld(event.time())) break;
      old.Delete(prefix + row.suffix);
      last = event.id();
      ++count;
    }
    if (old.empty()) break;
    if (only_count) continue;
    const std::lock_guard lock(pruning_);
    ASSIGN_OR_RETURN(const uint64_t pruned, MarkAt(keys::kEventsPruned + feed_name));
    old.Put(keys::kEventsPruned + feed_name, MarkOf(std::max(pruned, last)));
    RETURN_IF_ERROR(store_.Write(old));
  }
  return count;
}

absl::StatusOr<uint64_t> EventLog::Forget(const AgeLimit& limit, const StopCheck& stop,
                                          bool only_count) {
  uint64_t count = 0;
  for (std::string after;;) {
    ASSIGN_OR_RETURN(const std::vector<Row> first, store_.Scan(keys::kEvents, after, 1));
    if (first.empty()) return count;
    const std::string feed_name = first[0].suffix.substr(0, first[0].suffix.find(' '));
    ASSIGN_OR_RETURN(const uint64_t old, ForgetIn(feed_name, limit, stop, only_count));
    if (feed_name == kOperatorsFeed) count = old;
    after = feed_name + " ~";
  }
}

// No feed gets an event each microsecond, so the clock is ahead of all ids since the last restore.
// If the clock was wrong then or is now, a random leap keeps two restores of one backup apart.
absl::Status EventLog::LeapAhead() {
  constexpr uint64_t kLeastLeap = uint64_t{1} << 32;
  const auto now = static_cast<uint64_t>(
      std::max<int64_t>(0, google::protobuf::util::TimeUtil::TimestampToMicroseconds(Now())));
  ASSIGN_OR_RETURN(const uint64_t floor, MarkAt(keys::kEventFloor));
  uint64_t leap = 0;
  for (const char byte : SecureRandomBytes(5)) leap = leap << 8 | static_cast<uint8_t>(byte);
  Batch batch;
  batch.Put(keys::kEventFloor, MarkOf(now > floor ? now : floor + kLeastLeap + leap));
  return store_.Write(batch);
}

}  // namespace trueseed
