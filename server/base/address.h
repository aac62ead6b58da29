#pragma once

#include <string_view>

namespace trueseed {

// Whether `address` is HOST:PORT, with a port from 0 to 65535.
bool HasPort(std::string_view address);

// Whether the host of HOST:PORT is localhost or a loopback address. Asks no name server.
bool IsLoopback(std::string_view address);

}  // namespace trueseed
