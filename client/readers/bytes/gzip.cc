#include "client/readers/bytes/gzip.h"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <new>

namespace trueseed {
namespace {

class GzipSource final : public ByteSource {
 public:
  explicit GzipSource(std::unique_ptr<Input> packed) : packed_(std::move(packed)) {
    constexpr int kGzipFraming = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipFraming) != Z_OK) throw std::bad_alloc();
  }
  GzipSource(const GzipSource&) = delete;
  GzipSource& operator=(const GzipSource&) = delete;
  ~GzipSource() override { inflateEnd(&stream_); }

  absl::StatusOr<size_t> Read(std::span<char> buffer) override {
    stream_.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream_.avail_out = buffer.size();
    while (stream_.avail_out == buffer.size()) {
      ASSIGN_OR_RETURN(const std::string_view packed, packed_->Peek(1));
      if (packed.empty() && between_members_) return 0;
      if (between_members_ && packed[0] == '\0') {  // padding, as tape blocks have
        packed_->Skip(std::min(packed.size(), packed.find_first_not_of('\0')));
        continue;
      }
      stream_.next_in = reinterpret_cast<const Bytef*>(packed.data());
      stream_.avail_in = packed.size();
      const int result = inflate(&stream_, Z_NO_FLUSH);
      packed_->Skip(packed.size() - stream_.avail_in);
      between_members_ = result == Z_STREAM_END;
      if (between_members_) inflateReset(&stream_);
      if (result == Z_BUF_ERROR) {
        return InvalidArgument("the gzip data is truncated; download or copy the file again");
      }
      if (result != Z_OK && result != Z_STREAM_END) {
        return InvalidArgument("the gzip data is damaged ({}); download or copy the file again",
                               stream_.msg != nullptr ? stream_.msg : "no cause given");
      }
    }
    return buffer.size() - stream_.avail_out;
  }

 private:
  const std::unique_ptr<Input> packed_;
  z_stream stream_{};
  bool between_members_ = false;
};

}  // namespace

std::unique_ptr<ByteSource> Gunzip(std::unique_ptr<Input> packed) {
  return std::make_unique<GzipSource>(std::move(packed));
}

}  // namespace trueseed
