#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <google/protobuf/util/json_util.h>

#include <cstdio>
#include <stdexcept>

#include "client/cli/arguments/command.h"
#include "client/cli/terminal/terminal.h"
#include "server/base/duration.h"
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
  return ParseDuration(name, Text(name));
}

absl::StatusOr<int64_t> ParseMoney(const std::string& what, const std::string& text) {
  constexpr size_t kDecimals = 6;
  const size_t point = std::min(text.find('.'), text.size());
  const std::string fraction = text.substr(std::min(point + 1, text.size()));
  const std::string digits = text.substr(0, point) + fraction;
  if (int64_t micros = 0;
      !digits.empty() && std::ranges::all_of(digits, absl::ascii_isdigit) &&
      fraction.size() <= kDecimals &&
      absl::SimpleAtoi(digits + std::string(kDecimals - fraction.size(), '0'), &micros))
    return micros;
  return InvalidArgument(
      "{} is {}; give an amount such as 75 or 1200.50, with no sign, symbol or comma, and at most "
      "six decimals",
      what, Quoted(text));
}

absl::StatusOr<int64_t> Arguments::Micros(const std::string& in_units,
                                          const std::string& in_micros) const {
  if (Has(in_units) && Has(in_micros))
    return InvalidArgument("give {} or {}, not both", in_units, in_micros);
  if (Has(in_units)) return ParseMoney(in_units, Text(in_units));
  const uint64_t micros = Unsigned(in_micros);
  if (micros <= INT64_MAX) return static_cast<int64_t>(micros);
  return InvalidArgument("{} is {}, which is too large", in_micros, micros);
}

absl::StatusOr<int> Arguments::Enum(const std::string& name,
                                    const google::protobuf::EnumDescriptor& values) const {
  if (!Has(name)) return 0;
  std::string known;
  for (int i = 1; i < values.value_count(); ++i) {
    const std::string word = Word(values.value(i)->name());
    if (word == Text(name)) return values.value(i)->number();
    known += (known.empty() ? "" : ", ") + word;
  }
  return InvalidArgument("{} is {}; give one of {}", name, Quoted(Text(name)), known);
}

absl::Status Arguments::ShowDeleted() const {
  return Show(google::protobuf::Empty(), [] { fmt::print("deleted\n"); });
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
