// Messages in protobuf's JSON mapping.
#pragma once

#include <google/protobuf/message.h>

#include <string>
#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// Takes one object of strict JSON, nested up to 32 deep. A field that the message lacks, or that is
// given twice, is an error, since it may be a budget that was misspelled.
absl::Status ParseJson(std::string_view json, google::protobuf::Message& message);

// With the mapping's usual names, such as requestId, and with fields that have their default.
absl::StatusOr<std::string> PrintJson(const google::protobuf::Message& message);

}  // namespace trueseed
