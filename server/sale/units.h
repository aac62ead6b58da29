// Money, counts and indexes as types that do not mix, with each other or with plain numbers.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace trueseed {

template <typename Unit>
class Quantity {
 public:
  constexpr Quantity() = default;
  constexpr explicit Quantity(int64_t value) : value_(value) {}

  constexpr int64_t value() const { return value_; }
  constexpr bool positive() const { return value_ > 0; }
  constexpr bool negative() const { return value_ < 0; }

  constexpr auto operator<=>(const Quantity&) const = default;
  constexpr Quantity operator+(Quantity other) const { return Quantity(value_ + other.value_); }
  constexpr Quantity operator-(Quantity other) const { return Quantity(value_ - other.value_); }
  constexpr Quantity& operator+=(Quantity other) { return *this = *this + other; }

 private:
  int64_t value_ = 0;
};

using Micros = Quantity<struct MicrosUnit>;  // millionths of a currency unit
using SeedCount = Quantity<struct SeedsUnit>;

// A round's price keeps this from overflowing. In a forged transcript it wraps.
constexpr Micros PriceOf(SeedCount seeds, Micros each) {
  return Micros(static_cast<int64_t>(static_cast<uint64_t>(each.value()) * seeds.value()));
}

// Rounded down. `each` is above 0.
constexpr SeedCount SeedsFor(Micros amount, Micros each) {
  return SeedCount(amount.value() / each.value());
}

// What an advertiser can pay for: micros on a plan with costs, and otherwise seeds.
struct Budget {
  SeedCount seeds;
  Micros micros;
};

// An advertiser's place in the terms.
enum class AdvertiserIndex : size_t {};

// A list with an entry for each advertiser, in the order of the terms.
template <typename T>
class PerAdvertiser {
 public:
  PerAdvertiser() = default;
  explicit PerAdvertiser(size_t count) : entries_(count) {}

  T& operator[](AdvertiserIndex index) { return entries_[static_cast<size_t>(index)]; }
  const T& operator[](AdvertiserIndex index) const { return entries_[static_cast<size_t>(index)]; }
  T& Add(T entry = {}) { return entries_.emplace_back(std::move(entry)); }

  size_t size() const { return entries_.size(); }
  auto begin() { return entries_.begin(); }
  auto end() { return entries_.end(); }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }

 private:
  std::vector<T> entries_;
};

}  // namespace trueseed
