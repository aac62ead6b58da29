#pragma once

#include <grpcpp/security/server_credentials.h>

#include <memory>

#include "server/rpc/settings.h"

namespace trueseed {

// TLS as the settings ask, or plaintext where they allow it. Refuses plaintext beyond loopback, for
// gRPC and for the metrics, unless a flag says otherwise.
absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> CredentialsFor(const Settings& settings);

}  // namespace trueseed
