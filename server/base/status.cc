#include "server/base/status.h"

#include <absl/strings/cord.h>

namespace trueseed {

absl::Status WithReason(std::string_view reason, absl::Status status) {
  status.SetPayload(kReasonKey, absl::Cord(absl::string_view(reason.data(), reason.size())));
  return status;
}

std::string ReasonOf(const absl::Status& status) {
  const auto reason = status.GetPayload(kReasonKey);
  return reason ? std::string(*reason) : absl::StatusCodeToString(status.code());
}

std::string MessageOf(const absl::Status& status) { return std::string(status.message()); }

absl::Status At(std::string_view place, const absl::Status& status) {
  if (status.ok()) return status;
  return WithReason(ReasonOf(status),
                    absl::Status(status.code(), fmt::format("{}: {}", place, MessageOf(status))));
}

}  // namespace trueseed
