#pragma once

#include <grpcpp/support/server_callback.h>

#include "server/gate/gate.h"
#include "server/gate/waiting_room.h"
#include "server/rpc/grpc_call.h"

namespace trueseed {

// A call that has just come in, and where it is to wait.
struct Arrival {
  Gate& gate;
  grpc::CallbackServerContext& context;
  Rule rule;
  WaitingRoom& room;
};

// A call that passes the gate like any other, and then waits with no thread of its own. `Reactor`
// is one of gRPC's. It deletes itself when gRPC is done with it.
template <typename Reactor>
class WaitingCall : public Reactor, private WaitingRoom::Waiter {
 public:
  // Once, after construction.
  void Start() {
    const absl::Status entered = passage_.Enter();
    if (!entered.ok()) return End(entered);
    LookAfter([] {});
  }

 protected:
  using Clock = WaitingRoom::Clock;

  explicit WaitingCall(const Arrival& arrival)
      : incoming_(arrival.context),
        passage_(arrival.gate, incoming_, arrival.rule),
        room_(arrival.room) {}

  // Does what can be done now, on the room's thread. It runs at the start, when the room is woken,
  // at the alarm, and after each LookAfter(). An error ends the call.
  virtual absl::StatusOr<Progress> Advance(const Call& call) = 0;

  // For gRPC's reactions, which come on any thread: runs `change` on the room's, and advances.
  void LookAfter(std::function<void()> change) {
    room_.Post([this, change = std::move(change)] {
      change();
      Look();
    });
  }

  void OnCancel() final {
    LookAfter([this] { cancelled_ = true; });
  }

  GrpcCall incoming_;
  Gate::Passage passage_;
  Clock::time_point alarm_ = WaitingRoom::kNever;  // for Advance() to set

 private:
  const std::string& advertiser() const final { return passage_.caller().advertiser; }

  void Look() final {
    if (ended_) return;
    Progress progress = Progress::kWaiting;
    const absl::Status status = passage_.Step([&](const Call& call) {
      if (cancelled_) return Cancelled("the caller is gone");
      ASSIGN_OR_RETURN(progress, Advance(call));
      return absl::OkStatus();
    });
    if (status.ok() && progress == Progress::kWaiting) return room_.Seat(*this, alarm_);
    room_.Unseat(*this);
    End(status);
  }

  void End(const absl::Status& status) {
    ended_ = true;
    this->Finish(incoming_.Reply(passage_.End(status)));
  }

  // The last reaction, so no task of this call can follow this one.
  void OnDone() final {
    room_.Post([this] { delete this; });
  }

  WaitingRoom& room_;
  bool cancelled_ = false;
  bool ended_ = false;
};

template <typename Wait, typename... Arguments>
Wait* StartWaiting(const Arrival& arrival, Arguments&&... arguments) {
  auto* wait = new Wait(arrival, std::forward<Arguments>(arguments)...);
  wait->Start();
  return wait;
}

}  // namespace trueseed
