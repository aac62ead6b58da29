// Forward simulation under a model whose probabilities are multiplied by a scale.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/graph/out_edges.h"
#include "server/sampling/model.h"

namespace trueseed {

// For one thread. Rivals race for users wave by wave, whatever the model's adoption rule.
class Spreader {
 public:
  static constexpr size_t kBytesPerNode = 24;

  // The edges must outlive it.
  Spreader(const OutEdges& edges, NodeId nodes, const Model& model);

  // The users who adopt from `own`, with those seeds, until the next call. A key fixes all coins,
  // so results at nearby scales are alike. A seed that is listed twice has two impressions.
  std::span<const NodeId> Run(std::span<const NodeId> own, std::span<const NodeId> rivals,
                              double scale, uint64_t key);

  // The edges that the last run looked at, and its users.
  uint64_t work() const { return work_; }

 private:
  struct Adopter {
    NodeId user;
    bool own;
  };

  void Adopt(Adopter adopter);
  void Convince(Adopter adopter, double scale, uint64_t key);
  void Press(Adopter adopter, double scale, uint64_t key);

  const OutEdges& edges_;
  const Model model_;
  std::vector<bool> adopted_;
  std::vector<float> pressures_;  // under a threshold
  std::vector<NodeId> pressed_;
  std::vector<Adopter> queue_;
  std::vector<NodeId> won_;
  uint64_t work_ = 0;
};

}  // namespace trueseed
