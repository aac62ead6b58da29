#include "server/base/page_array.h"

#include <sys/mman.h>

#include <cstdint>
#include <cstring>
#include <new>

namespace trueseed {
namespace {

constexpr size_t kHugePage = size_t{2} << 20;
constexpr std::align_val_t kCacheLine{64};

bool IsMapped([[maybe_unused]] size_t bytes) {
#ifdef __SANITIZE_ADDRESS__
  return false;  // AddressSanitizer guards heap blocks only.
#else
  return bytes >= kHugePage;
#endif
}

size_t RoundUp(size_t bytes) { return (bytes + kHugePage - 1) / kHugePage * kHugePage; }

}  // namespace

void* AllocatePages(size_t bytes) {
  if (bytes == 0) return nullptr;
  if (!IsMapped(bytes)) {
    return std::memset(::operator new(bytes, kCacheLine), 0, bytes);
  }
  // A huge page must be aligned, so map one more than needed and trim both ends.
  const size_t length = RoundUp(bytes);
  void* mapped =
      mmap(nullptr, length + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const auto address = reinterpret_cast<uintptr_t>(mapped);
  const size_t lead = RoundUp(address) - address;
  char* data = static_cast<char*>(mapped) + lead;
  if (lead != 0) munmap(mapped, lead);
  munmap(data + length, kHugePage - lead);
  madvise(data, length, MADV_HUGEPAGE);
  return data;
}

void FreePages(void* data, size_t bytes) {
  if (IsMapped(bytes)) {
    munmap(data, RoundUp(bytes));
  } else {
    ::operator delete(data, kCacheLine);
  }
}

}  // namespace trueseed
