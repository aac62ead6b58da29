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

// What a use case knows about the call that it serves.
struct Call {
  Caller caller;
  StopCheck stop;  // true once the caller is gone, its deadline has passed, or the server stops
};

}  // namespace trueseed
