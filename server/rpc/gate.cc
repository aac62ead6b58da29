#include "server/rpc/gate.h"

#include <absl/cleanup/cleanup.h>
#include <absl/strings/match.h>

#include <chrono>

#include "server/rpc/log.h"

namespace trueseed {
namespace {

using Clock = std::chrono::steady_clock;

absl::StatusOr<std::string_view> BearerToken(const grpc::ServerContext& context) {
  constexpr absl::string_view kScheme = "Bearer ";
  const auto entry = context.client_metadata().find("authorization");
  if (entry != context.client_metadata().end() &&
      absl::StartsWithIgnoreCase({entry->second.data(), entry->second.size()}, kScheme)) {
    return std::string_view(entry->second.data(), entry->second.size()).substr(kScheme.size());
  }
  return Unauthenticated(
      "the call has no token; set TRUESEED_TOKEN or --token-file, or send the metadata "
      "\"authorization: Bearer TOKEN\"");
}

// Asking gRPC takes a lock, and samplers ask very often, so it is asked once a millisecond.
class CallEnd {
 public:
  explicit CallEnd(const grpc::ServerContext& context) : context_(context) {}

  bool Reached() {
    const Clock::time_point now = Clock::now();
    Clock::time_point due = next_look_;
    if (now >= due && next_look_.compare_exchange_strong(due, now + std::chrono::milliseconds(1)) &&
        context_.IsCancelled()) {
      reached_ = true;
    }
    return reached_;
  }

 private:
  const grpc::ServerContext& context_;
  std::atomic<Clock::time_point> next_look_ = Clock::time_point();
  std::atomic<bool> reached_ = false;
};

bool IsServerFault(const absl::Status& status) {
  return absl::IsInternal(status) || absl::IsDataLoss(status) ||
         ReasonOf(status) == "STORE_FAILURE" || ReasonOf(status) == "DISK_FULL";
}

void LogCall(std::string_view method, const Call& call, const absl::Status& status,
             double seconds) {
  const bool read = method.starts_with("Get") || method.starts_with("List") || method == "Allocate";
  const bool fault = !status.ok() && IsServerFault(status);
  const bool shed = !status.ok() && ReasonOf(status) == "RATE_LIMITED";
  const Severity routine = (read && status.ok()) || shed ? Severity::kDebug : Severity::kInfo;
  const Severity severity = fault ? Severity::kError : routine;
  if (!IsLogged(severity)) return;
  const Caller& caller = call.caller;
  const std::string known = caller.is_operator() ? "operator" : "advertiser/" + caller.advertiser;
  LogEvent(severity, "call",
           {{"method", method},
            {"caller", caller.token.empty() ? "unknown" : known},
            {"code", absl::StatusCodeToString(status.code())},
            {"seconds", fmt::format("{:.6f}", seconds)},
            {"message", fault ? MessageOf(status) : ""}});
}

}  // namespace

absl::Status Gate::Serve(grpc::ServerContext& context, const Rule& rule, Handler handler,
                         Call& call) try {
  ASSIGN_OR_RETURN(const std::string_view token, BearerToken(context));
  ASSIGN_OR_RETURN(call.caller, market_.accounts().Authenticate(token));
  RETURN_IF_ERROR(admission_.Enter(call.caller, rule.lane));
  const absl::Cleanup leave = [&] { admission_.Leave(call.caller, rule.lane); };
  if (rule.access == (call.caller.is_operator() ? Access::kAdvertiser : Access::kOperator)) {
    return PermissionDenied(
        "{} needs {} token", rule.method,
        rule.access == Access::kOperator ? "the operator's" : "an advertiser's");
  }
  absl::Status status = handler(call);
  if (status.ok() || !call.stop()) return status;
  if (closing_) return Unavailable("the server is shutting down; try again");
  if (context.deadline() <= std::chrono::system_clock::now()) {
    return absl::DeadlineExceededError("the deadline passed");
  }
  return Cancelled("the caller is gone");
} catch (const std::bad_alloc&) {
  return ResourceExhausted("the machine ran out of memory below --memory-limit; lower that limit");
} catch (const std::exception& error) {
  return Internal("{} failed: {}", rule.method, error.what());
}

grpc::Status Gate::Pass(grpc::ServerContext& context, const Rule& rule, Handler handler) {
  const Clock::time_point start = Clock::now();
  metrics_.CallStarted();
  CallEnd end(context);
  Call call{.stop = [&] { return closing_ || end.Reached(); }};
  const absl::Status status = Serve(context, rule, handler, call);
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  metrics_.CallEnded(rule.method, status.code(), seconds);
  LogCall(rule.method, call, status, seconds);
  if (status.ok()) return grpc::Status::OK;
  context.AddTrailingMetadata(kReasonKey, ReasonOf(status));
  // The server's paths and the store's details are for the operator.
  const bool hidden =
      !call.caller.is_operator() && (IsServerFault(status) || ReasonOf(status) == "MEMORY_LIMIT");
  return {static_cast<grpc::StatusCode>(status.code()),
          hidden ? "the server has a fault of its own; try again, or tell its operator"
                 : MessageOf(status)};
}

}  // namespace trueseed
