#pragma once

#include "client/readers/tables/column_profile.h"
#include "client/readers/tables/layout.h"

namespace trueseed {

// Fills in the positions of a layout that has its header and width. Flags come first, then the
// header's names, and then what the columns hold.
absl::Status Place(const TableShape& shape, Rows data, const FileOptions& options, Layout& layout,
                   FileReport& report);

}  // namespace trueseed
