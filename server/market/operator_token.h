#pragma once

#include <filesystem>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// 32 secret bytes as a token. The prefix lets secret scanners find one that has leaked.
std::string FormatToken(std::string_view bytes);

// The operator's token. Its file is the only copy; the server keeps a hash. Thread-safe.
class OperatorToken {
 public:
  explicit OperatorToken(const std::filesystem::path& data_dir)
      : file_(data_dir / "operator.token") {}

  // Reads the file, or writes a new token if there is none.
  absl::Status Load();

  bool Matches(std::string_view token) const;

  // Installs `next`, unless `current` is given and has been replaced already.
  absl::Status Replace(const std::optional<std::string>& current, const std::string& next);

 private:
  const std::filesystem::path file_;
  mutable std::mutex mutex_;
  std::string hash_;
};

}  // namespace trueseed
