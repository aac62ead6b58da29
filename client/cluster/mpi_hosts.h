#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "server/planning/hosts.h"

namespace trueseed {

// The ranks of this MPI job, from construction to destruction. Use it from the thread that made it.
// MPI's default for an error, such as a rank that has died, is to end the whole job.
class MpiHosts final : public Hosts {
 public:
  MpiHosts();
  MpiHosts(const MpiHosts&) = delete;
  MpiHosts& operator=(const MpiHosts&) = delete;
  ~MpiHosts() override;

  int rank() const override { return rank_; }
  int count() const override { return count_; }
  void Sum(std::span<uint64_t> values) override;
  std::vector<uint64_t> Concatenate(std::vector<uint64_t> values) override;

  // The ranks on this machine.
  int neighbours() const { return neighbours_; }

  // Bytes that this rank has given to Sum() and Concatenate().
  uint64_t traffic() const { return traffic_; }

  // Copies the bytes of rank `from` to every rank.
  static void Broadcast(std::span<std::byte> bytes, int from = 0);
  static std::string Broadcast(std::string text);

 private:
  int rank_ = 0;
  int count_ = 1;
  int neighbours_ = 1;
  uint64_t traffic_ = 0;
};

}  // namespace trueseed
