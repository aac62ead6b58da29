#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// The status for a failed system call: "cannot `action` PATH: cause".
absl::Status FileError(std::string_view action, const std::filesystem::path& path,
                       int error_number);

// NOT_FOUND if there is no such file.
absl::StatusOr<std::string> ReadFile(const std::filesystem::path& path);

// The file's content without surrounding white space or a byte-order mark.
absl::StatusOr<std::string> ReadTrimmedFile(const std::filesystem::path& path);

// Replaces the file in one step, synced, and readable by its owner only.
absl::Status WritePrivateFile(const std::filesystem::path& path, std::string_view content);

}  // namespace trueseed
