// Research code often starts a file with "NODES EDGES", which looks just like an edge.
#pragma once

#include <cstdint>

namespace trueseed {

// A first row of two whole numbers, and what the rest of the file turned out to hold.
struct CountsEvidence {
  uint64_t first;
  uint64_t second;
  bool first_is_node;
  bool second_is_node;
  uint64_t nodes;
  uint64_t largest_id;
  uint64_t rows;
};

enum class CountsVerdict : uint8_t { kEdge, kDoubtfulEdge, kAmbiguous, kCounts };

CountsVerdict JudgeFirstRow(const CountsEvidence& evidence);

// False once no further rows could make it anything but an edge.
bool CouldBeCounts(uint64_t first, uint64_t second, uint64_t largest_id, uint64_t rows);

}  // namespace trueseed
