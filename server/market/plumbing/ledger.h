#pragma once

#include <absl/functional/function_ref.h>
#include <google/protobuf/message_lite.h>

#include <chrono>
#include <concepts>
#include <functional>
#include <memory>
#include <string>

#include "server/market/plumbing/call.h"
#include "server/market/plumbing/event_log.h"
#include "server/market/plumbing/keyed_mutex.h"
#include "server/market/plumbing/resources.h"
#include "server/store/store.h"

namespace trueseed {

// One change: its writes, its events, and what must follow them before anyone else may change the
// same things.
struct Change {
  void Tell(News event) { news.push_back(std::move(event)); }

  Batch batch;
  std::vector<News> news;
  std::function<void()> committed;
  std::shared_ptr<const void> guard;  // a further lock, kept until the change is written or fails
};

// What a change must have to itself: all of `whole`, or else one `part` of it. Changes to different
// parts run together, and RocksDB lets them share a sync.
struct Scope {
  // NOLINTNEXTLINE(google-explicit-constructor): most scopes are just a name
  Scope(std::convertible_to<std::string> auto whole, std::string part = "")
      : whole(std::move(whole)), part(std::move(part)) {}

  std::string whole;
  std::string part;
};

// The scope of changes to graphs, plans and advertisers, and of opening a round. One lock for all
// of them keeps "is it in use?" and "start using it" from racing.
inline constexpr const char* kCatalog = "catalog";

// For a change that is prepared outside its lock, and is ABORTED if another got in between.
template <typename Attempt>
auto RetryAborted(const Attempt& attempt) {
  constexpr int kMostTries = 4;
  for (int tries = 1;; ++tries) {
    auto result = attempt();
    if (!absl::IsAborted(result.status()) || tries == kMostTries) return result;
  }
}

// Makes changes one at a time within a scope, each in one synced batch, and once for a request_id.
// The use cases keep no changeable state of their own, so a failed write cannot leave them and the
// store in disagreement. Thread-safe.
class Ledger {
 public:
  static constexpr std::chrono::hours kReceiptLifetime{7 * 24};

  Ledger(Store& store, EventLog& events) : store_(store), events_(events) {}

  EventLog& events() { return events_; }

  // A change with no request_id, such as one that the server makes by itself.
  absl::Status Apply(const Scope& scope, absl::FunctionRef<absl::Status(Change&)> make,
                     const Caller& actor = {});

  // A change for a caller. If the caller has used request.request_id() before, `make` is not run:
  // the result is the first one, or an error if the request differs. Errors are not remembered.
  template <typename Response, typename Request>
  absl::StatusOr<Response> Once(const Caller& caller, const Request& request, const Scope& scope,
                                absl::FunctionRef<absl::Status(Change&, Response&)> make) {
    return Once<Response>(caller, request.request_id(), Fingerprint(request), scope, make);
  }

  // The same, for a request that came as a stream and has a fingerprint of its own.
  template <typename Response>
  absl::StatusOr<Response> Once(const Caller& caller, const std::string& request_id,
                                const std::string& fingerprint, const Scope& scope,
                                absl::FunctionRef<absl::Status(Change&, Response&)> make) {
    Response response;
    RETURN_IF_ERROR(ApplyOnce(caller, request_id, fingerprint, scope, response,
                              [&](Change& change) { return make(change, response); }));
    return response;
  }

  // For the `guard` of a change to a round that also changes the catalog. Nothing takes the two
  // locks in the other order.
  std::shared_ptr<const void> LockCatalog() {
    return std::make_shared<const KeyedMutex::Lock>(scopes_, kCatalog);
  }

  static std::string Fingerprint(const google::protobuf::MessageLite& request,
                                 std::string_view more = "");

  // Counts the receipts that are old, and deletes them unless `only_count` is set.
  absl::StatusOr<uint64_t> Forget(const AgeLimit& limit, const StopCheck& stop,
                                  bool only_count = false);

 private:
  absl::Status ApplyOnce(const Caller& caller, const std::string& request_id,
                         const std::string& fingerprint, const Scope& scope,
                         google::protobuf::MessageLite& response,
                         absl::FunctionRef<absl::Status(Change&)> make);

  Store& store_;
  EventLog& events_;
  KeyedMutex scopes_;
};

}  // namespace trueseed
