#include <algorithm>
#include <limits>
#include <map>
#include <set>
#include <tuple>

#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

struct Listed {
  int from;
  int to;
  float value;
  bool undirected;
};

using Kept = std::multiset<std::tuple<int, int, float>>;

// What the rules say, edge by edge.
Kept SlowEdges(const std::vector<Listed>& listed, ProbabilityRule rule) {
  std::map<std::pair<int, int>, std::vector<float>> values;
  for (const Listed& edge : listed) {
    if (edge.from == edge.to) continue;
    values[{edge.from, edge.to}].push_back(edge.value);
    const auto is_reverse = [&](const Listed& other) {
      return other.from == edge.to && other.to == edge.from;
    };
    if (edge.undirected && std::ranges::none_of(listed, is_reverse)) {
      values[{edge.to, edge.from}].push_back(edge.value);
    }
  }
  Kept kept;
  for (const auto& [ends, parallel] : values) {
    float sum = 0;
    for (const float value : parallel) {
      sum += value;
      if (rule == ProbabilityRule::kColumn) kept.emplace(ends.first, ends.second, value);
    }
    if (rule != ProbabilityRule::kColumn) {
      kept.emplace(ends.first, ends.second, rule == ProbabilityRule::kStrength ? sum : 0);
    }
  }
  return kept;
}

absl::StatusOr<BuiltGraph> Build(const std::vector<Listed>& listed, std::vector<int> ids,
                                 Probabilities rule) {
  GraphBuilder builder(rule, Unlimited());
  for (const int id : ids) RETURN_IF_ERROR(builder.AddNode(std::to_string(id)));
  const auto number = [&](int id) {
    return static_cast<NodeId>(std::ranges::find(ids, id) - ids.begin());
  };
  for (const Listed& edge : listed) {
    RETURN_IF_ERROR(builder.AddEdges({{number(edge.from)},
                                      {number(edge.to)},
                                      std::vector<float>(rule.per_edge() ? 1 : 0, edge.value),
                                      edge.undirected}));
  }
  return std::move(builder).Build();
}

Kept EdgesOf(const Graph& graph) {
  Kept kept;
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    for (EdgeId edge = graph.first_edge(node); edge < graph.first_edge(node + 1); ++edge) {
      kept.emplace(std::stoi(std::string(graph.id(graph.source(edge)))),
                   std::stoi(std::string(graph.id(node))),
                   graph.probabilities().per_edge() ? graph.arrays().values[edge] : 0);
    }
  }
  return kept;
}

TEST(GraphBuilder, KeepsWhatTheRulesSayInAnyOrder) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 900; ++trial) {
    const Probabilities rule = {std::array{ProbabilityRule::kWeightedCascade,
                                           ProbabilityRule::kColumn,
                                           ProbabilityRule::kStrength}[trial % 3]};
    std::vector<int> ids = {0, 1, 2, 30, 400, 123456789, 123456780};
    std::vector<Listed> listed = {{0, 1, 1, false}};
    for (auto edges = random() % 25; edges > 0; --edges) {
      listed.push_back({ids[random() % 7], ids[random() % 7], static_cast<float>(random() % 9) / 8,
                        random() % 3 == 0});
    }
    const BuiltGraph built = Must(Build(listed, ids, rule));
    ASSERT_EQ(EdgesOf(built.graph), SlowEdges(listed, rule.rule)) << trial;
    EXPECT_EQ(built.graph.node_count(), 7U);
    const EdgeSummary& summary = built.summary;
    const uint64_t merged = rule.rule == ProbabilityRule::kColumn ? 0 : summary.repeats;
    EXPECT_EQ(summary.listed - summary.self_loops - merged + summary.mirrored,
              built.graph.edge_count());
    std::ranges::shuffle(ids, random);
    std::ranges::shuffle(listed, random);
    EXPECT_EQ(Must(Build(listed, ids, rule)).graph.Digest(), built.graph.Digest());
  }
}

TEST(GraphBuilder, RefusesBadInput) {
  const Probabilities column = {ProbabilityRule::kColumn};
  for (const float value : {-0.1F, 1.5F, std::numeric_limits<float>::quiet_NaN()}) {
    EXPECT_TRUE(absl::IsInvalidArgument(Build({{0, 1, value, false}}, {0, 1}, column).status()));
  }
  EXPECT_TRUE(absl::IsInvalidArgument(Build({{0, 0, 1, false}}, {0}, {}).status()));
  EXPECT_TRUE(absl::IsInvalidArgument(Build({{0, 1, 1, false}}, {0, 1, 1}, {}).status()));
  EXPECT_TRUE(absl::IsInvalidArgument(Build({{0, 9, 1, false}}, {0, 1}, {}).status()));
  EXPECT_TRUE(absl::IsInvalidArgument(Build({}, {}, {}).status()));
}

TEST(RowIndex, GivesTheOffsetsOfNarrowAndWideRows) {
  std::mt19937 random(2);
  for (const uint32_t nodes : {1, 26, 27, 28, 54, 1000}) {
    std::vector<uint64_t> offsets = {uint64_t{1} << 33};
    while (offsets.size() <= nodes)
      offsets.push_back(offsets.back() + random() % (random() % 40 == 0 ? 100'000 : 9));
    const RowIndex rows(offsets);
    for (uint32_t node = 0; node < nodes; ++node) {
      ASSERT_EQ(rows[node].first, offsets[node]);
      ASSERT_EQ(rows[node].size, offsets[node + 1] - offsets[node]);
    }
  }
}

TEST(Graph, SurvivesItsSectionsAndAccountsForThem) {
  const Graph graph = GraphOf(SkewedNetwork(1, 50, 300), {ProbabilityRule::kStrength}, {3, 4});
  const auto sections = graph.sections();
  Graph::SectionSizes sizes;
  std::ranges::transform(sections, sizes.begin(), [](auto section) { return section.size(); });
  const auto fill = [&](size_t section, std::span<std::byte> bytes) {
    std::ranges::copy(sections[section], bytes.begin());
    return absl::OkStatus();
  };
  MemoryBudget enough(graph.bytes());
  EXPECT_EQ(Must(Graph::FromSections(graph.probabilities(), sizes, fill, enough)).Digest(),
            graph.Digest());
  EXPECT_EQ(enough.used(), 0U);
  MemoryBudget too_little(graph.bytes() - 1);
  EXPECT_FALSE(Graph::FromSections(graph.probabilities(), sizes, fill, too_little).ok());
}

}  // namespace
}  // namespace trueseed
