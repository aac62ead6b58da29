#pragma once

#include <string>

#include "server/base/stop_check.h"

namespace trueseed {

// Who is calling, as proven by a token.
struct Caller {
  bool is_operator() const { return advertiser.empty(); }

  std::string advertiser;
  std::string token;
};

// The advertiser that a request is about. An advertiser is told the same of any name but its own.
inline absl::StatusOr<std::string> Subject(const Caller& caller, const std::string& named) {
  if (caller.is_operator()) return named;
  if (named.empty() || named == caller.advertiser) return caller.advertiser;
  return PermissionDenied("an advertiser can ask only about itself");
}

// What a use case knows about the call that it serves.
struct Call {
  Caller caller;
  StopCheck stop;  // true once the caller is gone, its deadline has passed, or the server stops
};

}  // namespace trueseed
