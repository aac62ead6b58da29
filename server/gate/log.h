// The server's log: one JSON object a line on standard error. It never holds a token or a budget,
// so the messages of callers' errors stay out of it.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include "server/base/status.h"

namespace trueseed {

enum class Severity : uint8_t { kDebug, kInfo, kWarning, kError };

// `level` is debug, info, warning or error. Also routes protobuf's own messages here.
absl::Status StartLogging(const std::string& level);

bool IsLogged(Severity severity);

using LogFields = std::initializer_list<std::pair<std::string_view, std::string_view>>;

void LogEvent(Severity severity, std::string_view event, LogFields fields = {});

}  // namespace trueseed
