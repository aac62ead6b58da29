#pragma once

#include "client/readers/bytes/byte_source.h"

namespace trueseed {

// Unpacks bzip2, xz or zstd through libarchive.
std::unique_ptr<ByteSource> Decompress(std::unique_ptr<Input> packed);

// Reads one file of a zip or tar archive: `member`, or else the only one that is not a README, a
// licence or a system's own file. A second such file is an error once the first has been read.
std::unique_ptr<ByteSource> Extract(std::unique_ptr<Input> packed, std::string member);

}  // namespace trueseed
