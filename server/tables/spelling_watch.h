#pragma once

#include <absl/container/flat_hash_map.h>

#include <string>
#include <string_view>

#include "server/tables/table_options.h"

namespace trueseed {

// Notes labels that count as two although they look like one, such as Acme and ACME.
class SpellingWatch {
 public:
  // `plural` says what they label.
  SpellingWatch(std::string_view plural, FileReport& report) : plural_(plural), report_(report) {}

  // It looks at the first 50,000 rows only.
  void See(std::string_view label);

 private:
  const std::string_view plural_;
  FileReport& report_;
  absl::flat_hash_map<std::string, std::string> first_by_outline_;
  int seen_ = 0;
};

}  // namespace trueseed
