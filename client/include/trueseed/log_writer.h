#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>

#include "trueseed/v1/learning.pb.h"

namespace trueseed {

// Turns the rows of a log, given by id, into the chunks of an upload. Its memory follows the users
// and campaigns, not the rows. After an error it must be dropped. Not thread-safe.
class LogWriter {
 public:
  // Sends a chunk, and may take its content.
  using Emit = std::function<absl::Status(v1::LogChunk&)>;

  explicit LogWriter(Emit emit);
  ~LogWriter();

  // `micros` are since 1970, or since any other one moment.
  absl::Status Add(std::string_view campaign, std::string_view user, int64_t micros);

  // Emits what is still held.
  absl::Status Flush();

  uint64_t rows() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace trueseed
