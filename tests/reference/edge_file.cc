#include "tests/reference/edge_file.h"

#include <algorithm>
#include <fstream>
#include <stdexcept>

namespace trueseed::reference {

EdgeFile ReadEdgeFile(const std::string& path, const std::string& probability) {
  std::ifstream input(path);
  if (!input) throw std::runtime_error("cannot read " + path);
  EdgeFile file;
  const auto node = [&](const std::string& id) {
    return file.node_of.try_emplace(id, static_cast<int>(file.node_of.size())).first->second;
  };
  const bool derived = probability == "weighted-cascade";
  double value = derived || probability == "column" ? 0 : std::stod(probability);
  for (std::string source, target; input >> source >> target;) {
    if (probability == "column") input >> value;
    const Arc arc = {node(source), node(target), value};
    if (arc.from != arc.to) file.network.arcs.push_back(arc);
  }
  std::ranges::stable_sort(file.network.arcs, {}, &Arc::from);  // for the cache
  file.network.weights.assign(file.node_of.size(), 1);
  if (derived) {
    std::vector<int> in_degrees(file.node_of.size());
    for (const Arc& arc : file.network.arcs) ++in_degrees[arc.to];
    for (Arc& arc : file.network.arcs) arc.probability = 1.0 / in_degrees[arc.to];
  }
  return file;
}

}  // namespace trueseed::reference
