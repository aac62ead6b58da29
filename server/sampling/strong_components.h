// Tarjan's strongly connected components (1972), without recursion.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace trueseed {

struct LiveArc {
  uint32_t source;
  uint32_t target;
};

// The components of one graph after another. It keeps its arrays between graphs.
class StrongComponents {
 public:
  static constexpr size_t kBytesPerNode = 32;
  static constexpr size_t kBytesPerArc = 4;

  // Numbers the components so that no arc leads to a higher number.
  void Find(uint32_t nodes, std::span<const LiveArc> arcs);

  uint32_t count() const { return static_cast<uint32_t>(first_members_.size() - 1); }
  uint32_t of(uint32_t node) const { return labels_[node] & ~kDone; }
  std::span<const uint32_t> members(uint32_t component) const {
    return {members_.data() + first_members_[component],
            members_.data() + first_members_[component + 1]};
  }
  std::span<const uint32_t> successors(uint32_t node) const {
    return {targets_.data() + first_arcs_[node], targets_.data() + first_arcs_[node + 1]};
  }

 private:
  static constexpr uint32_t kDone = 1U << 31;

  struct Frame {
    uint32_t node;
    uint32_t next_arc;
    uint32_t height;  // of `open_`, with this node on top
  };

  void SearchFrom(uint32_t root);

  std::vector<uint32_t> first_arcs_;
  std::vector<uint32_t> targets_;
  // 0 if unseen, then the lowest height that the node is known to reach, then kDone | component.
  std::vector<uint32_t> labels_;
  std::vector<uint32_t> open_;
  std::vector<Frame> path_;
  std::vector<uint32_t> first_members_;
  std::vector<uint32_t> members_;
};

}  // namespace trueseed
