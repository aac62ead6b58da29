// The flags that the commands about graphs share.
#pragma once

#include "client/cli/arguments/command.h"

namespace trueseed {

// The empty text is the default.
absl::StatusOr<v1::Probability> ParseProbability(const std::string& text);

// A request that holds the command's NAME and --graph-version.
template <typename Request>
absl::StatusOr<Request> Versioned(const Arguments& arguments) {
  auto request = Named<Request>(arguments);
  ASSIGN_OR_RETURN(const uint32_t version, arguments.GraphVersion());
  request.set_version(version);
  return request;
}

}  // namespace trueseed
