// Errors as the Connect protocol has them: https://connectrpc.com/docs/protocol#error-codes
#pragma once

#include "server/http/http_server.h"

namespace trueseed {

// The reason goes in the header trueseed-reason, and in a google.rpc.ErrorInfo among the details.
HttpResponse ConnectError(const absl::Status& status);

}  // namespace trueseed
