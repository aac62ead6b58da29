// The one table of who may make which call.
#pragma once

#include <cstdint>
#include <string_view>

#include "server/gate/admission.h"

namespace trueseed {

struct Rule {
  // PERMISSION_DENIED, saying what it would take, if the caller may not.
  absl::Status Allows(const Caller& caller) const;

  std::string_view method;
  uint8_t callers;  // a bit for each role
  Lane lane;
};

// Of a method of the service, or of reflection. Throws if it has none.
const Rule& RuleFor(std::string_view method);

}  // namespace trueseed
