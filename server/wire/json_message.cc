#include "server/wire/json_message.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/util/json_util.h>
#include <simdjson.h>

#include <set>

#include "server/base/text.h"

namespace trueseed {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;

constexpr size_t kMostJsonDepth = 32;
constexpr size_t kLongestCause = 300;

absl::Status CheckJsonFields(simdjson::dom::element json, const Descriptor& type);

absl::Status CheckJsonValue(simdjson::dom::element value, const FieldDescriptor& field) {
  const Descriptor* type = field.message_type();
  if (type != nullptr && type->well_known_type() == Descriptor::WELLKNOWNTYPE_UNSPECIFIED)
    return At(field.json_name(), CheckJsonFields(value, *type));
  if (value.is_array() || value.is_object() || value.is_null())
    return InvalidArgument("{} must hold a single value", field.json_name());
  return absl::OkStatus();
}

// Protobuf's parser lets repeats and lists in lists pass, and takes a single value for a list.
absl::Status CheckJsonFields(simdjson::dom::element json, const Descriptor& type) {
  simdjson::dom::object object;
  if (json.get(object) != simdjson::SUCCESS)
    return InvalidArgument("{} must be a JSON object", type.name());
  std::set<const FieldDescriptor*> given;
  for (const auto [key, value] : object) {
    const FieldDescriptor* field = type.FindFieldByName(std::string(key));
    if (field == nullptr) field = type.FindFieldByCamelcaseName(std::string(key));
    if (field == nullptr) return InvalidArgument("{} has no field {}", type.name(), Quoted(key));
    if (!given.insert(field).second)
      return InvalidArgument("{} is given twice", field->json_name());
    if (value.is_null()) continue;
    if (!field->is_repeated()) {
      RETURN_IF_ERROR(CheckJsonValue(value, *field));
      continue;
    }
    simdjson::dom::array entries;
    if (value.get(entries) != simdjson::SUCCESS)
      return InvalidArgument("{} must be a list", field->json_name());
    for (const simdjson::dom::element entry : entries)
      RETURN_IF_ERROR(CheckJsonValue(entry, *field));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ParseJson(std::string_view json, google::protobuf::Message& message) {
  simdjson::dom::parser parser;
  simdjson::dom::element document;
  simdjson::error_code error = parser.allocate(json.size(), kMostJsonDepth);
  if (error == simdjson::SUCCESS) error = parser.parse(json.data(), json.size()).get(document);
  if (error != simdjson::SUCCESS)
    return InvalidArgument("the body is not valid JSON: {}", simdjson::error_message(error));
  RETURN_IF_ERROR(CheckJsonFields(document, *message.GetDescriptor()));
  const auto parsed =
      google::protobuf::util::JsonStringToMessage({json.data(), json.size()}, &message);
  if (parsed.ok()) return absl::OkStatus();
  return InvalidArgument("the body does not fit {}: {}", message.GetDescriptor()->name(),
                         Printable(parsed.message().ToString().substr(0, kLongestCause)));
}

absl::StatusOr<std::string> PrintJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.always_print_primitive_fields = true;
  std::string json;
  const auto printed = google::protobuf::util::MessageToJsonString(message, &json, options);
  if (printed.ok()) return json;
  return Internal("the response has no JSON form: {}", printed.ToString());
}

}  // namespace trueseed
