#pragma once

#include <cstddef>
#include <span>
#include <type_traits>
#include <utility>

namespace trueseed {

// Zeroed memory. Large blocks are mapped on huge pages, which spares random access most TLB misses,
// and go back to the system when freed. Throws std::bad_alloc.
void* AllocatePages(size_t bytes);
void FreePages(void* data, size_t bytes);

// A move-only array of fixed size that starts as zeros.
template <typename T>
class PageArray {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  using value_type = T;

  PageArray() = default;
  explicit PageArray(size_t size)
      : data_(static_cast<T*>(AllocatePages(size * sizeof(T)))), size_(size) {}
  PageArray(PageArray&& other) noexcept { *this = std::move(other); }
  PageArray& operator=(PageArray&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(borrowed_, other.borrowed_);
    return *this;
  }
  ~PageArray() {
    if (!borrowed_) FreePages(data_, bytes());
  }

  // The same elements, to be read for as long as this array lives.
  PageArray Borrowed() const {
    PageArray view;
    view.data_ = data_;
    view.size_ = size_;
    view.borrowed_ = true;
    return view;
  }

  size_t size() const { return size_; }
  size_t bytes() const { return size_ * sizeof(T); }
  bool empty() const { return size_ == 0; }
  T* data() { return data_; }
  const T* data() const { return data_; }
  T* begin() { return data_; }
  T* end() { return data_ + size_; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }
  T& operator[](size_t i) { return data_[i]; }
  const T& operator[](size_t i) const { return data_[i]; }
  std::span<T> span() { return {data_, size_}; }
  std::span<const T> span() const { return {data_, size_}; }

 private:
  T* data_ = nullptr;
  size_t size_ = 0;
  bool borrowed_ = false;
};

}  // namespace trueseed
