#include <map>
#include <set>

#include "server/graph/graph_editor.h"
#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

// A graph as its owner would keep it, and change it, in files.
struct Files {
  absl::StatusOr<BuiltGraph> Import(Probabilities rule) const {
    GraphBuilder builder(rule, Unlimited());
    std::map<std::string, NodeId> numbers;
    for (const auto& [id, weight] : weights) {
      numbers.emplace(id, numbers.size());
      RETURN_IF_ERROR(builder.AddNode(id));
      RETURN_IF_ERROR(builder.SetWeight(id, weight));
    }
    if (listed) builder.RestrictCandidates();
    for (const std::string& id : candidates) RETURN_IF_ERROR(builder.AddCandidate(id));
    for (const auto& [ends, value] : edges) {
      RETURN_IF_ERROR(builder.AddEdges({{numbers[ends.first]},
                                        {numbers[ends.second]},
                                        std::vector(rule.per_edge() ? 1 : 0, value)}));
    }
    return std::move(builder).Build();
  }

  std::map<std::string, double> weights = {{"0", 1}, {"1", 1}};  // of every node
  std::multimap<std::pair<std::string, std::string>, float> edges = {{{"0", "1"}, 0.5F}};
  bool listed = false;
  std::set<std::string> candidates;
};

void Name(const std::string& from, const std::string& to, std::vector<float> values,
          bool undirected, NamedEdges& edges) {
  const auto number = [&](const std::string& id) {
    NodeId index = 0;
    while (index < edges.nodes.size() && edges.nodes[index] != id) ++index;
    if (index == edges.nodes.size()) edges.nodes.Add(id);
    return index;
  };
  edges.batches.push_back({{number(from)}, {number(to)}, std::move(values), undirected});
}

// Makes random changes to `files`, and returns the same as edits.
GraphEdits ChangeAtRandom(Files& files, Probabilities rule, std::mt19937& random) {
  const auto any = [&] { return std::to_string(random() % 8); };
  const auto chance = [&](unsigned in) { return random() % in == 0; };
  GraphEdits edits{.ignore_missing = true};
  while (chance(2)) {
    const std::pair ends(any(), any());
    const bool both = chance(3);
    Name(ends.first, ends.second, {}, both, edits.removed_edges);
    files.edges.erase(ends);
    if (both) files.edges.erase({ends.second, ends.first});
  }
  if (chance(4)) {
    const std::string id = edits.removed_nodes.emplace_back(any());
    files.weights.erase(id);
    files.candidates.erase(id);
    std::erase_if(files.edges,
                  [&](auto& edge) { return edge.first.first == id || edge.first.second == id; });
  }
  for (std::set<std::pair<std::string, std::string>> added; !chance(4);) {
    const std::string from = any();
    const std::string to = any();
    if (!added.insert(std::minmax(from, to)).second) continue;
    const float value = static_cast<float>(random() % 9) / 8;
    const bool both = chance(3);
    Name(from, to, std::vector(rule.per_edge() ? 1 : 0, value), both, edits.added);
    files.weights.insert({{from, 1}, {to, 1}});
    files.edges.insert({{from, to}, value});
    if (both) files.edges.insert({{to, from}, value});
  }
  const std::string id = any();
  if (!files.weights.contains(id)) return edits;
  if (chance(2)) files.weights[id] = edits.weights.emplace_back(id, random() % 3).second;
  if (chance(6)) {
    edits.candidate_change = chance(2) ? CandidateChange::kAll : CandidateChange::kReplace;
    files.listed = edits.candidate_change == CandidateChange::kReplace;
    files.candidates.clear();
  }
  if (files.listed && (files.candidates.empty() || !chance(3))) {
    files.candidates.insert(edits.added_candidates.emplace_back(id));
  } else if (edits.added.batches.empty() && chance(2)) {
    for (const auto& node : files.weights) {
      if (!files.listed) files.candidates.insert(node.first);
    }
    files.listed = true;
    files.candidates.erase(edits.removed_candidates.emplace_back(id));
  }
  return edits;
}

TEST(GraphEditor, AnySeriesOfUpdatesEqualsAFreshImportOfTheResult) {
  std::mt19937 random(1);
  int applied = 0;
  for (int series = 0; series < 400; ++series) {
    const Probabilities rule =
        std::array<Probabilities, 4>{{{},
                                      {ProbabilityRule::kConstant, 0.1},
                                      {ProbabilityRule::kColumn},
                                      {ProbabilityRule::kStrength}}}[series % 4];
    Files files;
    Graph graph = Must(files.Import(rule)).graph;
    for (int update = 0; update < 15; ++update) {
      Files changed = files;
      auto edited = Edit(graph, ChangeAtRandom(changed, rule, random), Unlimited());
      const auto fresh = changed.Import(rule);
      ASSERT_EQ(edited.ok(), fresh.ok()) << edited.status() << fresh.status();
      if (!fresh.ok()) continue;
      ASSERT_EQ(edited->built.graph.Digest(), fresh->graph.Digest()) << series << '/' << update;
      graph = std::move(edited->built.graph);
      files = changed;
      ++applied;
    }
  }
  EXPECT_GT(applied, 5000);
}

}  // namespace
}  // namespace trueseed
