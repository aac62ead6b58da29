#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "server/base/status.h"

namespace trueseed {

// The status for a failed system call: "cannot `action` PATH: cause".
absl::Status FileError(std::string_view action, const std::filesystem::path& path,
                       int error_number);

// NOT_FOUND if there is no such file.
absl::StatusOr<std::string> ReadFile(const std::filesystem::path& path);

// The file's content without surrounding white space or a byte-order mark.
absl::StatusOr<std::string> ReadTrimmedFile(const std::filesystem::path& path);

// Sorted. Empty if the folder cannot be read.
std::vector<std::filesystem::path> ListFolder(const std::filesystem::path& folder);

// Makes the folder and its parents. If the folder is new, only its owner may enter it.
absl::Status MakePrivateFolder(const std::filesystem::path& folder);

// Puts a file's content, or a folder's list of names, on disk.
absl::Status SyncPath(const std::filesystem::path& path);

// Replaces the file in one step, synced, and readable by its owner only.
absl::Status WritePrivateFile(const std::filesystem::path& path, std::string_view content);

}  // namespace trueseed
