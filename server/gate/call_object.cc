#include "server/gate/call_object.h"

#include <array>

#include "server/market/plumbing/resources.h"

namespace trueseed {
namespace {

using google::protobuf::FieldDescriptor;

// By a word in the method's name.
std::string_view KindOf(std::string_view method) {
  constexpr auto kKinds =
      std::to_array<std::pair<std::string_view, std::string_view>>({{"Graph", "graph"},
                                                                    {"Audience", "audience"},
                                                                    {"Plan", "plan"},
                                                                    {"Advertiser", "advertiser"},
                                                                    {"Round", "round"},
                                                                    {"Report", "round"},
                                                                    {"Placements", "round"},
                                                                    {"Lift", "round"},
                                                                    {"Backup", "backup"},
                                                                    {"Operator", "operator"}});
  for (const auto& [word, kind] : kKinds) {
    if (method.find(word) != std::string_view::npos) return kind;
  }
  return "";
}

}  // namespace

void CallObject::Note(const google::protobuf::Message& message) {
  const auto* values = message.GetReflection();
  const auto given = [&](const char* name, FieldDescriptor::CppType type) {
    const FieldDescriptor* field = message.GetDescriptor()->FindFieldByName(name);
    const bool fits = field != nullptr && field->cpp_type() == type && !field->is_repeated();
    return fits && values->HasField(message, field) ? field : nullptr;
  };
  for (const char* name : {"name", "round"}) {
    if (const auto* field = given(name, FieldDescriptor::CPPTYPE_STRING))
      name_ = values->GetString(message, field);
  }
  for (const char* name : {"version", "id"}) {
    if (const auto* field = given(name, FieldDescriptor::CPPTYPE_UINT32))
      number_ = values->GetUInt32(message, field);
  }
}

std::string CallObject::Describe(std::string_view method) const {
  const std::string_view kind = KindOf(method);
  if (kind == "operator" && name_.empty()) return std::string(kind);
  if (kind == "backup") return number_ == 0 ? "" : fmt::format("{}/{}", kind, number_);
  if (kind.empty() || !CheckName(kind, name_).ok() || MayHoldToken(name_)) return "";
  return number_ == 0 ? fmt::format("{}/{}", kind, name_)
                      : fmt::format("{}/{}/{}", kind, name_, number_);
}

}  // namespace trueseed
