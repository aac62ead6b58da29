#include "client/readers/graphs/graph_shape.h"

#include <functional>

namespace trueseed {
namespace {

constexpr uint64_t kLeastEdges = 6;
constexpr uint64_t kMostEdges = 200'000;

}  // namespace

void GraphShape::Add(std::string_view source, std::string_view target) {
  const size_t from = std::hash<std::string_view>()(source);
  const size_t to = std::hash<std::string_view>()(target);
  if (from == to) return;
  sources_.insert(from);
  targets_.insert(to);
  settled_ = targets_.contains(from) || sources_.contains(to) || ++edges_ == kMostEdges;
}

bool GraphShape::has_two_sides() const {
  return edges_ == kMostEdges || (!settled_ && edges_ >= kLeastEdges && sources_.size() > 1);
}

}  // namespace trueseed
