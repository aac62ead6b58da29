// The error policy: whatever input or I/O can cause is an absl::Status whose message says what was
// wrong, where, and what to do next. Exceptions are left to allocation failure.
#pragma once

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/core.h>

#include <string>
#include <string_view>
#include <utility>

#define RETURN_IF_ERROR(expression)                             \
  do {                                                          \
    if (absl::Status returned = (expression); !returned.ok()) { \
      return returned;                                          \
    }                                                           \
  } while (false)

#define TRUESEED_JOIN_TOKENS(a, b) a##b
#define TRUESEED_JOIN(a, b) TRUESEED_JOIN_TOKENS(a, b)
#define ASSIGN_OR_RETURN(target, expression)                     \
  auto TRUESEED_JOIN(result_, __LINE__) = (expression);          \
  if (!TRUESEED_JOIN(result_, __LINE__).ok()) {                  \
    return std::move(TRUESEED_JOIN(result_, __LINE__)).status(); \
  }                                                              \
  target = *std::move(TRUESEED_JOIN(result_, __LINE__))  // NOLINT(bugprone-macro-parentheses)

namespace trueseed {

// Builds a status of one code from a format string: InvalidArgument("budget {} is negative", b).
template <absl::StatusCode kCode>
struct ErrorOf {
  template <typename... Args>
  absl::Status operator()(fmt::format_string<Args...> format, Args&&... args) const {
    return absl::Status(kCode, fmt::format(format, std::forward<Args>(args)...));
  }
};

inline constexpr ErrorOf<absl::StatusCode::kAborted> Aborted;
inline constexpr ErrorOf<absl::StatusCode::kAlreadyExists> AlreadyExists;
inline constexpr ErrorOf<absl::StatusCode::kCancelled> Cancelled;
inline constexpr ErrorOf<absl::StatusCode::kDataLoss> DataLoss;
inline constexpr ErrorOf<absl::StatusCode::kFailedPrecondition> FailedPrecondition;
inline constexpr ErrorOf<absl::StatusCode::kInternal> Internal;
inline constexpr ErrorOf<absl::StatusCode::kInvalidArgument> InvalidArgument;
inline constexpr ErrorOf<absl::StatusCode::kNotFound> NotFound;
inline constexpr ErrorOf<absl::StatusCode::kPermissionDenied> PermissionDenied;
inline constexpr ErrorOf<absl::StatusCode::kResourceExhausted> ResourceExhausted;
inline constexpr ErrorOf<absl::StatusCode::kUnauthenticated> Unauthenticated;
inline constexpr ErrorOf<absl::StatusCode::kUnavailable> Unavailable;

// The trailing metadata key, and status payload, that holds an error's reason.
inline constexpr const char* kReasonKey = "trueseed-reason";

// Tags an error with a stable word that programs may branch on, such as ROUND_NOT_OPEN.
absl::Status WithReason(std::string_view reason, absl::Status status);

// The tagged reason, or else the name of the code.
std::string ReasonOf(const absl::Status& status);

std::string MessageOf(const absl::Status& status);

// Puts "place: " before the message, keeping the code and the reason. OK stays OK.
absl::Status At(std::string_view place, const absl::Status& status);

}  // namespace trueseed
