#include "client/readers/bytes/zstd.h"

#include <zstd.h>

#include <new>

namespace trueseed {
namespace {

class ZstdSource final : public ByteSource {
 public:
  explicit ZstdSource(std::unique_ptr<Input> packed)
      : packed_(std::move(packed)), stream_(ZSTD_createDCtx(), ZSTD_freeDCtx) {
    if (!stream_) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(stream_.get(), ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }

  absl::StatusOr<size_t> Read(std::span<char> buffer) override {
    ZSTD_outBuffer out = {buffer.data(), buffer.size(), 0};
    while (out.pos == 0) {
      ASSIGN_OR_RETURN(const std::string_view packed, packed_->Peek(1));
      if (packed.empty() && between_frames_) return 0;
      ZSTD_inBuffer in = {packed.data(), packed.size(), 0};
      const size_t result = ZSTD_decompressStream(stream_.get(), &out, &in);
      packed_->Skip(in.pos);
      between_frames_ = result == 0;
      const bool failed = ZSTD_isError(result) != 0;
      if (failed || (packed.empty() && out.pos == 0 && !between_frames_)) {
        return InvalidArgument("the zstd data is damaged ({}); download or copy the file again",
                               failed ? ZSTD_getErrorName(result) : "truncated");
      }
    }
    return out.pos;
  }

 private:
  const std::unique_ptr<Input> packed_;
  const std::unique_ptr<ZSTD_DCtx, size_t (*)(ZSTD_DCtx*)> stream_;
  bool between_frames_ = false;
};

}  // namespace

std::unique_ptr<ByteSource> Unzstd(std::unique_ptr<Input> packed) {
  return std::make_unique<ZstdSource>(std::move(packed));
}

}  // namespace trueseed
