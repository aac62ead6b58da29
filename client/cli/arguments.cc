#include <absl/strings/numbers.h>
#include <google/protobuf/util/json_util.h>

#include <cstdio>
#include <stdexcept>

#include "client/cli/command.h"
#include "server/base/text.h"

namespace trueseed {

absl::StatusOr<int> ParseInteger(const std::string& what, const std::string& text) {
  int value = 0;
  if (absl::SimpleAtoi(text, &value)) return value;
  return InvalidArgument("{} is {}; give a whole number below 2147483648", what, Quoted(text));
}

absl::StatusOr<double> ParseNumber(const std::string& what, const std::string& text) {
  double value = 0;
  if (absl::SimpleAtod(text, &value)) return value;
  return InvalidArgument("{} is {}; give a number such as 0.5", what, Quoted(text));
}

absl::StatusOr<std::pair<std::string, std::string>> SplitPair(const std::string& flag,
                                                              const std::string& text) {
  const size_t equals = text.rfind('=');
  if (equals == std::string::npos || equals == 0) {
    return InvalidArgument("{} is {}; write NAME=NUMBER, such as acme=2", flag, Quoted(text));
  }
  return std::pair(text.substr(0, equals), text.substr(equals + 1));
}

int Arguments::Integer(const std::string& name, int fallback) const {
  return Has(name) ? *ParseInteger(name, Text(name)) : fallback;
}

uint64_t Arguments::Unsigned(const std::string& name, uint64_t fallback) const {
  uint64_t value = 0;
  return absl::SimpleAtoi(Text(name), &value) ? value : fallback;
}

double Arguments::Number(const std::string& name) const { return *ParseNumber(name, Text(name)); }

absl::StatusOr<absl::Duration> Arguments::Duration(const std::string& name) const {
  // Abseil stops at hours, so weeks and days are taken off first.
  const std::string text = Text(name);
  absl::string_view rest = text;
  absl::Duration days;
  for (const auto& [unit, hours] : {std::pair('w', 168), std::pair('d', 24)}) {
    const size_t end = rest.find(unit);
    if (double count = 0;
        end != absl::string_view::npos && absl::SimpleAtod(rest.substr(0, end), &count)) {
      days += absl::Hours(count * hours);
      rest.remove_prefix(end + 1);
    }
  }
  absl::Duration duration;
  if ((rest.empty() || absl::ParseDuration(rest, &duration)) &&
      absl::AbsDuration(days + duration) <= absl::Hours(1e6))
    return days + duration;
  return InvalidArgument("{} is {}; give a duration such as 90s, 2h or 7d", name,
                         Quoted(Text(name)));
}

absl::StatusOr<uint32_t> Arguments::GraphVersion() const {
  const int version = Integer("--graph-version");
  if (version >= 1 || !Has("--graph-version")) return version;
  return InvalidArgument("--graph-version is {}; versions start at 1", version);
}

absl::Status Arguments::CheckOutput(const std::string& flag) const {
  if (Text(flag) != "-" || !Has("--json")) return absl::OkStatus();
  return InvalidArgument("{} - and --json cannot share standard output; name a file", flag);
}

ClientOptions Arguments::Options() const {
  ClientOptions options = ClientOptions::FromEnvironment();
  options.retry_for = std::chrono::seconds(Integer("--retry-seconds", 3));
  if (Has("--server")) options.server = Text("--server");
  if (Has("--token-file")) options.token_file = Text("--token-file");
  if (Has("--tls-ca")) options.tls_ca = Text("--tls-ca");
  if (Has("--tls-cert")) options.tls_cert = Text("--tls-cert");
  if (Has("--tls-key")) options.tls_key = Text("--tls-key");
  options.tls |= Has("--tls");
  options.allow_plaintext |= Has("--allow-plaintext");
  return options;
}

absl::StatusOr<Client> Arguments::ConnectPatiently() const {
  ClientOptions options = Options();
  options.deadline = std::chrono::hours(24);
  return Client::Connect(options);
}

absl::StatusOr<Client> Arguments::ConnectToWait() const {
  ClientOptions options = Options();
  if (!Has("--retry-seconds")) options.retry_for = std::chrono::minutes(2);
  return Client::Connect(options);
}

std::string ToJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.always_print_primitive_fields = true;
  options.preserve_proto_field_names = true;
  std::string json;
  const auto status = google::protobuf::util::MessageToJsonString(message, &json, options);
  if (!status.ok()) throw std::runtime_error(status.ToString());
  return json;
}

absl::Status Arguments::Show(const google::protobuf::Message& message,
                             const std::function<void()>& for_people) const {
  Has("--json") ? fmt::print("{}\n", ToJson(message)) : for_people();
  return std::fflush(stdout) == 0 ? absl::OkStatus()
                                  : Unavailable("cannot write to standard output");
}

}  // namespace trueseed
