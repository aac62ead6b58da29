#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "server/splits/orderings.h"

namespace trueseed {

// Who may have which seed, and beside whom. The defaults make all advertisers rivals, and give each
// seed to one of them.
struct SharingRules {
  struct Member {
    uint32_t category = 0;  // numbered from 0, with no gap
    int64_t turns = 1;
    std::vector<size_t> barred_lists;  // its bans and the exclusions, by their places in `lists`
  };

  bool Bars(Owner advertiser, std::string_view user) const {
    return std::ranges::any_of(members[advertiser].barred_lists, [&](size_t list) {
      return std::ranges::binary_search(lists[list], user, std::less());
    });
  }

  std::vector<Member> members;  // one for each advertiser
  size_t categories = 1;
  int slots = 1;                                // a seed serves this many, but never two rivals
  std::vector<std::vector<std::string>> lists;  // of users, each sorted
};

}  // namespace trueseed
