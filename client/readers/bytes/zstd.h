#pragma once

#include "client/readers/bytes/byte_source.h"

namespace trueseed {

// Unpacks zstd with any window, which libarchive would limit to 128 MiB.
std::unique_ptr<ByteSource> Unzstd(std::unique_ptr<Input> packed);

}  // namespace trueseed
