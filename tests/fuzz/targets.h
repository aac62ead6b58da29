// The fuzz targets. Each takes any bytes, and throws or crashes if it finds a fault.
#pragma once

#include <string_view>
#include <vector>

namespace trueseed {

struct FuzzTarget {
  std::string_view name;  // also that of its archive in the corpus

  // Returns whether the input was accepted.
  bool (*run)(std::string_view input);
};

const std::vector<FuzzTarget>& FuzzTargets();

}  // namespace trueseed
