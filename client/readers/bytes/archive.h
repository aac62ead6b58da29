#pragma once

#include <absl/functional/function_ref.h>

#include "client/readers/bytes/byte_source.h"

namespace trueseed {

// Unpacks bzip2 or xz through libarchive.
std::unique_ptr<ByteSource> Decompress(std::unique_ptr<Input> packed);

// `content` lasts until the call returns, and need not be read.
using MemberVisitor =
    absl::FunctionRef<absl::Status(const std::string& path, std::unique_ptr<ByteSource> content)>;

// Visits the files of a zip or tar archive, with paths in UTF-8. Then reads `packed` to its end,
// where the checksum of an outer layer is.
absl::Status ForEachMember(std::unique_ptr<Input> packed, MemberVisitor visit);

}  // namespace trueseed
