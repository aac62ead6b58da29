// Reads TLS files and checks them at once. gRPC would only log a handshake failure much later.
#pragma once

#include <string>

#include "server/base/status.h"

namespace trueseed {

struct Identity {
  std::string certificates;
  std::string key;
};

absl::StatusOr<std::string> ReadCertificates(const std::string& path);
absl::StatusOr<Identity> ReadIdentity(const std::string& certificate_path,
                                      const std::string& key_path);

}  // namespace trueseed
