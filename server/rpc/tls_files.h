#pragma once

#include <absl/time/time.h>

#include <string>

#include "server/base/pem.h"
#include "server/rpc/settings.h"

namespace trueseed {

// When every certificate of a chain is valid.
struct Validity {
  bool Covers(absl::Time time) const { return start <= time && time <= end; }

  absl::Time start = absl::InfinitePast();
  absl::Time end = absl::InfiniteFuture();
};

struct TlsFiles {
  Identity identity;
  Validity validity;
  std::string client_authorities;  // empty without mutual TLS
};

// Fails, naming the file, on anything that gRPC could not serve. Dates are for the caller to judge.
absl::StatusOr<TlsFiles> ReadTlsFiles(const Settings& settings);

}  // namespace trueseed
