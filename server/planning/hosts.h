#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace trueseed {

// The processes that build one plan together. Each runs the whole planner on its own share of the
// samples, and these calls, made by all in the same order from one thread, are all that they share.
// Every sum is of integers, so the number of hosts cannot change a result.
class Hosts {
 public:
  virtual ~Hosts() = default;

  virtual int rank() const = 0;
  virtual int count() const = 0;

  // Replaces each value by its sum over the hosts.
  virtual void Sum(std::span<uint64_t> values) = 0;

  // Every host's `values`, end to end in order of rank.
  virtual std::vector<uint64_t> Concatenate(std::vector<uint64_t> values) = 0;
};

class SingleHost final : public Hosts {
 public:
  int rank() const override { return 0; }
  int count() const override { return 1; }
  void Sum(std::span<uint64_t> /*values*/) override {}
  std::vector<uint64_t> Concatenate(std::vector<uint64_t> values) override { return values; }
};

}  // namespace trueseed
