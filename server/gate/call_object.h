#pragma once

#include <google/protobuf/message.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace trueseed {

// What a call is about, for the log. It takes nothing from a message but a name and a number.
class CallObject {
 public:
  void Note(const google::protobuf::Message& message);

  // Such as "round/spring", "graph/social/2" or "backup/7". Empty if the call named nothing, or
  // gave what is no name or may be a token.
  std::string Describe(std::string_view method) const;

 private:
  std::string name_;
  uint32_t number_ = 0;  // a graph's version, or a backup's id
};

}  // namespace trueseed
