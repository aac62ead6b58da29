#include "server/gate/log.h"

#include <absl/strings/str_replace.h>
#include <google/protobuf/stubs/logging.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <memory>

#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                spdlog::level::err};

spdlog::logger& Logger() {
  static auto* const logger = [] {  // never destroyed, as gRPC's threads may log during exit
    auto* made = new spdlog::logger("", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made->set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})",
                      spdlog::pattern_time_type::utc);
    return made;
  }();
  return *logger;
}

std::string JsonString(std::string_view text) {
  return '"' + absl::StrReplaceAll(Printable(text), {{"\\", "\\\\"}, {"\"", "\\\""}}) + '"';
}

}  // namespace

absl::Status StartLogging(const std::string& level) {
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel, const char*, int, const std::string& message) {
        LogEvent(Severity::kWarning, "protobuf", {{"message", message}});
      });
  for (const auto known : kLevels) {
    if (spdlog::level::to_string_view(known) != level) continue;
    Logger().set_level(known);
    return absl::OkStatus();
  }
  return InvalidArgument("--log-level {} is unknown; use debug, info, warning or error",
                         Quoted(level));
}

bool IsLogged(Severity severity) {
  return Logger().should_log(kLevels[static_cast<size_t>(severity)]);
}

void LogEvent(Severity severity, std::string_view event, LogFields fields) {
  if (!IsLogged(severity)) return;
  std::string line = "\"event\":" + JsonString(event);
  for (const auto& [name, value] : fields) line += ',' + JsonString(name) + ':' + JsonString(value);
  Logger().log(kLevels[static_cast<size_t>(severity)], spdlog::string_view_t(line));
}

}  // namespace trueseed
