#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "server/base/status.h"

namespace trueseed {

// Bytes that are read once, in order.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  // Fills the start of `buffer`, which is not empty, and returns how much. 0 means the end.
  virtual absl::StatusOr<size_t> Read(std::span<char> buffer) = 0;
};

// A source whose next bytes can be looked at before they are read.
class Input final : public ByteSource {
 public:
  // Is told the bytes read so far and the file's size, which is 0 if unknown.
  using Watcher = std::function<void(uint64_t done, uint64_t size)>;

  // "-" is standard input.
  static absl::StatusOr<std::unique_ptr<Input>> OfFile(const std::string& path,
                                                       Watcher watcher = {});
  static std::unique_ptr<Input> OfText(std::string text);

  explicit Input(std::unique_ptr<ByteSource> source) : source_(std::move(source)) {}

  // The next `count` bytes or more; fewer only at the end. Valid until the next call.
  absl::StatusOr<std::string_view> Peek(size_t count);

  // Passes over bytes that Peek() has shown.
  void Skip(size_t count) {
    begin_ += count;
    position_ += count;
  }

  absl::StatusOr<size_t> Read(std::span<char> buffer) override;

  // Bytes read or skipped.
  uint64_t position() const { return position_; }

 private:
  std::unique_ptr<ByteSource> source_;  // null once it has ended
  std::string held_;
  size_t begin_ = 0;
  size_t end_ = 0;
  uint64_t position_ = 0;
};

}  // namespace trueseed
