#include "server/gate/gate.h"

#include <absl/strings/match.h>

#include "server/gate/log.h"

namespace trueseed {
namespace {

absl::StatusOr<std::string_view> BearerToken(std::string_view authorization) {
  constexpr absl::string_view kScheme = "Bearer ";
  if (absl::StartsWithIgnoreCase({authorization.data(), authorization.size()}, kScheme))
    return authorization.substr(kScheme.size());
  return Unauthenticated(
      "the call has no token; set TRUESEED_TOKEN or --token-file, or send the header "
      "\"authorization: Bearer TOKEN\"");
}

bool IsServerFault(const absl::Status& status) {
  return absl::IsInternal(status) || absl::IsDataLoss(status) ||
         ReasonOf(status) == "STORE_FAILURE" || ReasonOf(status) == "DISK_FULL";
}

}  // namespace

absl::StatusOr<Caller> Gate::Identify(std::string_view authorization) const {
  ASSIGN_OR_RETURN(const std::string_view token, BearerToken(authorization));
  return market_.accounts().Authenticate(token);
}

Gate::Passage::Passage(Gate& gate, IncomingCall& incoming, const Rule& rule)
    : gate_(gate), incoming_(incoming), rule_(rule), call_{.stop = [this] { return Stopped(); }} {
  gate_.metrics_.CallStarted();
}

// Asking the transport may take a lock, and samplers ask very often, so ask once a millisecond.
bool Gate::Passage::Stopped() {
  const Clock::time_point now = Clock::now();
  Clock::time_point due = next_look_;
  if (now >= due && next_look_.compare_exchange_strong(due, now + std::chrono::milliseconds(1)) &&
      incoming_.IsCancelled()) {
    over_ = true;
  }
  return over_ || gate_.closing_;
}

absl::Status Gate::Passage::Guarded(absl::FunctionRef<absl::Status()> work) const try {
  return work();
} catch (const std::bad_alloc&) {
  return ResourceExhausted("the machine ran out of memory below --memory-limit; lower that limit");
} catch (const std::exception& error) {
  return Internal("{} failed: {}", rule_.method, error.what());
}

absl::Status Gate::Passage::Enter() {
  return Guarded([&] {
    ASSIGN_OR_RETURN(call_.caller, gate_.Identify(incoming_.authorization()));
    RETURN_IF_ERROR(gate_.admission_.Enter(call_.caller, rule_.lane));
    admitted_ = true;
    return rule_.Allows(call_.caller);
  });
}

absl::Status Gate::Passage::Run(Handler handler) {
  absl::Status status = Guarded([&] { return handler(call_); });
  if (status.ok()) return status;
  if (stalled_) return gate_.stalls_.verdict();
  next_look_ = Clock::time_point();
  if (!Stopped()) return status;
  if (gate_.closing_) return Unavailable("the server is shutting down; try again");
  if (incoming_.deadline() <= std::chrono::system_clock::now()) {
    return absl::DeadlineExceededError("the deadline passed");
  }
  return Cancelled("the caller is gone");
}

absl::Status Gate::Passage::Step(Handler handler) {
  return Run([&](const Call& call) {
    RETURN_IF_ERROR(CheckStop(call.stop));
    RETURN_IF_ERROR(gate_.market_.accounts().Authenticate(call.caller.token).status());
    return handler(call);
  });
}

absl::Status Gate::Passage::Pass(Handler handler) {
  const absl::Status entered = Enter();
  return End(entered.ok() ? Run(handler) : entered);
}

bool Gate::Passage::Transfer(absl::FunctionRef<bool()> operation) {
  if (Stopped()) return false;
  const std::optional<bool> done = gate_.stalls_.Watch(incoming_, operation);
  if (!done) over_ = stalled_ = true;
  return done.value_or(false);
}

absl::Status Gate::Passage::CutOffAsStalled() {
  over_ = stalled_ = true;
  incoming_.CutOff(gate_.stalls_.verdict());
  return gate_.stalls_.verdict();
}

void Gate::Passage::Log(const absl::Status& status, double seconds) const {
  const std::string_view method = rule_.method;
  const bool read = method.starts_with("Get") || method.starts_with("List") || method == "Allocate";
  const bool fault = !status.ok() && IsServerFault(status);
  const bool shed = !status.ok() && ReasonOf(status) == "RATE_LIMITED";
  const Severity routine = (read && status.ok()) || shed ? Severity::kDebug : Severity::kInfo;
  const Severity severity = fault ? Severity::kError : stalled_ ? Severity::kWarning : routine;
  if (!IsLogged(severity)) return;
  const Caller& caller = call_.caller;
  LogEvent(severity, "call",
           {{"method", method},
            {"object", caller.token.empty() ? "" : object_.Describe(method)},
            {"caller", caller.token.empty() ? "unknown" : caller.Name()},
            {"code", absl::StatusCodeToString(status.code())},
            {"seconds", fmt::format("{:.6f}", seconds)},
            {"message", fault || stalled_ ? MessageOf(status) : ""}});
}

absl::Status Gate::Passage::End(const absl::Status& status) {
  if (admitted_) gate_.admission_.Leave(call_.caller, rule_.lane);
  const double seconds = std::chrono::duration<double>(Clock::now() - start_).count();
  gate_.metrics_.CallEnded(rule_.method, status.code(), seconds);
  Log(status, seconds);
  // The server's paths and the store's details are for the operator.
  if (status.ok() || call_.caller.is_operator() ||
      !(IsServerFault(status) || ReasonOf(status) == "MEMORY_LIMIT"))
    return status;
  return WithReason(
      ReasonOf(status),
      {status.code(), "the server has a fault of its own; try again, or tell its operator"});
}

}  // namespace trueseed
