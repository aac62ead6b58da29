#pragma once

#include <string>

#include "server/base/stop_check.h"
#include "trueseed/v1/operator.pb.h"

namespace trueseed {

// Who is calling, as proven by a token. With no token, it is the server itself.
struct Caller {
  bool is_operator() const { return advertiser.empty(); }

  // As logs and events name it.
  std::string Name() const {
    if (!is_operator()) return "advertiser/" + advertiser;
    if (token.empty()) return "server";
    return operator_name.empty() ? "operator" : "operator/" + operator_name;
  }

  std::string advertiser;
  std::string token;
  std::string operator_name;                           // empty for the token in operator.token
  v1::Operator::Role role = v1::Operator::ROLE_ADMIN;  // of an operator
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
