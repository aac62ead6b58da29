#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace trueseed {

// Numbers seeds from 0, so that one on several ladders has one number. A seed is a user, and which
// of its impressions. The ids must outlive this.
class SeedNumbers {
 public:
  // For the start of one ladder.
  std::vector<uint32_t> Of(std::span<const std::string> ids) {
    std::map<std::string_view, int> impressions;
    std::vector<uint32_t> seeds;
    seeds.reserve(ids.size());
    for (const std::string_view id : ids)
      seeds.push_back(numbers_.try_emplace({id, impressions[id]++}, numbers_.size()).first->second);
    return seeds;
  }

 private:
  std::map<std::pair<std::string_view, int>, uint32_t> numbers_;
};

}  // namespace trueseed
