#pragma once

#include <string>
#include <unordered_map>

#include "tests/reference/network.h"

namespace trueseed::reference {

struct EdgeFile {
  Network network;
  std::unordered_map<std::string, int> node_of;
};

// Reads clean rows `u v`, or `u v p`, with no repeats. `probability` is "weighted-cascade",
// "column" or a number. Throws if the file cannot be read.
EdgeFile ReadEdgeFile(const std::string& path, const std::string& probability);

}  // namespace trueseed::reference
