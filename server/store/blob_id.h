#pragma once

#include <cstdint>

namespace trueseed {

// Drawn at random, so no two stores use the same.
using BlobId = uint64_t;

}  // namespace trueseed
