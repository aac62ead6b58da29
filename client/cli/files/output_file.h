#pragma once

#include <cstdint>
#include <cstdio>
#include <string>
#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// A secret file is its owner's alone. Any other keeps the mode that it had, or follows the umask.
enum class Privacy : uint8_t { kOrdinary, kSecret };

// A file that appears whole or not at all. "-" is standard output. A terminal gets control codes as
// escapes.
class OutputFile {
 public:
  OutputFile() = default;
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  absl::Status Open(const std::string& path, Privacy privacy = Privacy::kOrdinary);
  absl::Status Write(std::string_view text);
  absl::Status Commit();

 private:
  std::string path_;
  std::string temporary_;  // empty if the path is written in place
  std::FILE* file_ = nullptr;
  bool terminal_ = false;
};

absl::Status WriteOutputFile(const std::string& path, std::string_view text,
                             Privacy privacy = Privacy::kOrdinary);

}  // namespace trueseed
