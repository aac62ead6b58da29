#pragma once

#include "client/readers/bytes/byte_source.h"

namespace trueseed {

// Unpacks one or more gzip members through zlib. libarchive would not check their checksums.
std::unique_ptr<ByteSource> Gunzip(std::unique_ptr<Input> packed);

}  // namespace trueseed
