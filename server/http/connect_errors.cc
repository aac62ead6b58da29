#include "server/http/connect_errors.h"

#include <absl/strings/escaping.h>
#include <google/protobuf/wrappers.pb.h>

#include <array>

#include "server/base/text.h"
#include "server/wire/json_message.h"

namespace trueseed {
namespace {

// By the number of the gRPC code.
constexpr auto kConnectCodes =
    std::to_array<std::pair<const char*, int>>({{"unknown", 500},
                                                {"canceled", 499},
                                                {"unknown", 500},
                                                {"invalid_argument", 400},
                                                {"deadline_exceeded", 504},
                                                {"not_found", 404},
                                                {"already_exists", 409},
                                                {"permission_denied", 403},
                                                {"resource_exhausted", 429},
                                                {"failed_precondition", 400},
                                                {"aborted", 409},
                                                {"out_of_range", 400},
                                                {"unimplemented", 501},
                                                {"internal", 500},
                                                {"unavailable", 503},
                                                {"data_loss", 500},
                                                {"unauthenticated", 401}});

google::protobuf::StringValue Wrapped(const std::string& text) {
  google::protobuf::StringValue value;
  value.set_value(IsUtf8(text) ? text : Printable(text));
  return value;
}

}  // namespace

HttpResponse ConnectError(const absl::Status& status) {
  const auto [code, http_status] = kConnectCodes.at(static_cast<size_t>(status.code()));
  const std::string reason = ReasonOf(status);
  // An ErrorInfo with only a reason has the bytes of a StringValue.
  std::string info = absl::Base64Escape(Wrapped(reason).SerializeAsString());
  info.erase(info.find_last_not_of('=') + 1);
  HttpResponse response = {
      http_status,
      {{"content-type", "application/json"}, {kReasonKey, reason}},
      fmt::format(
          R"({{"code":"{}","message":{},"details":[{{"type":"google.rpc.ErrorInfo","value":"{}","debug":{{"reason":"{}"}}}}]}})",
          code, PrintJson(Wrapped(MessageOf(status))).value_or(R"("")"), info, reason)};
  if (absl::IsUnauthenticated(status)) response.headers["www-authenticate"] = "Bearer";
  return response;
}

}  // namespace trueseed
