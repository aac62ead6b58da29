#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <string_view>

#include "server/gate/admission.h"
#include "server/gate/call_object.h"
#include "server/gate/incoming_call.h"
#include "server/gate/metrics.h"
#include "server/gate/rules.h"
#include "server/gate/stall_watch.h"
#include "server/market/market.h"

namespace trueseed {

// The one way into the market. It checks the token, the role and the limits, and times and logs the
// call, whatever transport it came in on. Thread-safe.
class Gate {
 public:
  class Passage;

  Gate(Market& market, Metrics& metrics, CallLimits limits)
      : market_(market), metrics_(metrics), admission_(limits), stalls_(limits.stall_timeout) {}

  // Who the `authorization` header shows the caller to be. It admits nobody.
  absl::StatusOr<Caller> Identify(std::string_view authorization) const;

  // Ends the calls that wait or compute, which the transport would otherwise wait for at shutdown.
  void Close() { closing_ = true; }

 private:
  Market& market_;
  Metrics& metrics_;
  Admission admission_;
  StallWatch stalls_;
  std::atomic<bool> closing_ = false;
};

// One call's way through the gate, from its arrival to End(). For one thread at a time.
class Gate::Passage {
 public:
  using Handler = absl::FunctionRef<absl::Status(const Call&)>;

  // `incoming` must outlive the passage.
  Passage(Gate& gate, IncomingCall& incoming, const Rule& rule);

  // The whole way, for a call that keeps its thread. Returns what End() does.
  absl::Status Pass(Handler handler);

  // The same in steps, for a call that waits. Step() checks the token again, as it may have been
  // revoked. End() must follow, whatever the others return. It gives the status to send, with
  // its reason, and without what this caller may not see.
  absl::Status Enter();
  absl::Status Step(Handler handler);
  absl::Status End(const absl::Status& status);

  // The middle of Pass(), for a call that has entered on another thread.
  absl::Status Run(Handler handler);

  // Once it has entered.
  const Caller& caller() const { return call_.caller; }

  // Runs a blocking read or write. If the client holds it up for too long, ends the call and
  // returns false.
  bool Transfer(absl::FunctionRef<bool()> operation);

  // The same for a write that does not block: how long it may take, and ending the call after that.
  std::chrono::milliseconds stall_timeout() const { return gate_.stalls_.limit(); }
  absl::Status CutOffAsStalled();

  // Lets the log name the call's object, if this request or response does.
  void Note(const google::protobuf::Message& message) { object_.Note(message); }

 private:
  using Clock = std::chrono::steady_clock;

  absl::Status Guarded(absl::FunctionRef<absl::Status()> work) const;
  bool Stopped();
  void Log(const absl::Status& status, double seconds) const;

  Gate& gate_;
  IncomingCall& incoming_;
  const Rule rule_;
  const Clock::time_point start_ = Clock::now();
  Call call_;
  CallObject object_;
  bool admitted_ = false;
  bool stalled_ = false;
  std::atomic<bool> over_ = false;  // the client is gone, or has been cut off
  std::atomic<Clock::time_point> next_look_ = Clock::time_point();
};

}  // namespace trueseed
