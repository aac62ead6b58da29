// Draws which in-edges of a node are live: first how many draws, then each by weight, with
// replacement. No edge gets a coin of its own unless most of its row is live anyway.
//
// Cascade: an edge of probability p is live if a Poisson variable of rate -ln(1 - p) is positive.
//   The row's draws are then Poisson with the summed rate, and fall on edges in proportion to
//   their rates.
// Threshold: one draw at most.
// Concave switching: a geometric number of draws whose parameter is Beta(r, 1 - r).
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "server/base/stop_check.h"
#include "server/graph/graph.h"
#include "server/sampling/alias_table.h"
#include "server/sampling/model.h"
#include "server/sampling/random.h"

namespace trueseed {

enum class EdgeOrder : uint8_t {
  kAny,       // an edge may repeat
  kWave,      // by first appearance, the order in which the node prefers to copy
  kDistinct,  // each edge once
};

// Immutable, and shared by all threads. Costs 32 bytes for each in-degree up to the largest, or
// with per-edge probabilities 32 bytes a node and 8 an edge.
class LiveEdges {
 public:
  // The law of a row's number of draws, as far as the short path needs it.
  struct Cuts {
    static constexpr int kMany = 4;
    static constexpr uint32_t kNever = 1U << 31;

    // The number of draws for a node's first random word, or kMany if Draw() must decide.
    int Count(uint64_t word) const {
      const auto level = static_cast<uint32_t>(word >> 33);
      int count = 0;
      for (const uint32_t cut : at_most) count += static_cast<int>(level >= cut);
      return count;
    }

    // For a row that can have kMany: whether they come from ForEachDraw().
    bool IsPoisson() const { return at_most[0] != 0; }

    std::array<uint32_t, kMany> at_most;  // P(draws <= i), in units of 2^-31
  };

  struct Scratch {
    std::vector<EdgeId> edges;  // the result of Draw()
    std::vector<double> probabilities;
    std::vector<std::pair<double, EdgeId>> race;
  };

  // `graph` must suit the model, and outlive the result.
  static absl::StatusOr<LiveEdges> Create(const Graph& graph, const Model& model,
                                          MemoryBudget& budget, const StopCheck& stop);

  // Puts the live in-edges of `node` in `scratch.edges`. The set is the same for every `order`.
  void Draw(NodeId node, Dice dice, EdgeOrder order, Scratch& scratch) const;

  // The short path, for callers that batch: when cuts.Count(dice.Next()) is at most short_limit(),
  // that many dice.Among(degree), passed through the aliases if there are any, equal Draw().
  const Cuts* cuts() const { return cuts_.data(); }  // by node if per_edge(), or else by in-degree
  bool per_edge() const { return !aliases_.empty(); }
  const AliasEntry* aliases() const { return aliases_.data(); }
  int short_limit(EdgeOrder order) const {
    return order == EdgeOrder::kWave && per_edge() ? 1 : Cuts::kMany - 1;
  }

  // The long path, likewise: when the count is kMany and the cuts are Poisson, Draw() is one
  // dice.Among(degree) for each call of `draw`, of which there are at most kMostDraws.
  static constexpr size_t kMostDraws = 64;
  static constexpr auto kInverses = [] {
    std::array<double, kMostDraws> inverses{};
    for (size_t i = 0; i < kMostDraws; ++i) inverses[i] = 1 / static_cast<double>(i + 1);
    return inverses;
  }();
  template <typename Call>
  void ForEachDraw(size_t row, uint64_t word, Call draw) const {
    const double level = static_cast<double>(static_cast<int64_t>(word >> 11)) * 0x1p-53;
    const double rate = laws_[row].rate;
    double term = laws_[row].none;
    double below = term;
    size_t count = 0;
    const auto step = [&] {
      draw();
      term *= rate * kInverses[count++];
      below += term;
    };
    for (int i = 0; i < Cuts::kMany; ++i) step();
    while (below <= level && count < kMostDraws) step();
  }

 private:
  // What Draw() needs of a row beyond its cuts.
  struct Law {
    double rate;  // of the Poisson draws; under a threshold, the in-sum
    double none;  // the chance of no draw in the last piece of that rate
  };

  LiveEdges(const Graph& graph, const Model& model, MemoryBudget& budget)
      : graph_(&graph), model_(model), memory_(budget) {}

  absl::Status TabulateDegrees();
  absl::Status TabulateRows(const StopCheck& stop);
  void SetLaw(size_t row, uint64_t degree, double in_sum, double rate);
  void AddDraws(NodeId node, uint64_t count, Dice& dice, Scratch& scratch) const;
  void TossCoins(NodeId node, Dice& dice, Scratch& scratch) const;
  void DrawConcave(NodeId node, double in_sum, double exponent, Dice& dice, Scratch& scratch) const;

  const Graph* graph_;
  Model model_;
  Reservation memory_;
  PageArray<Cuts> cuts_;
  PageArray<Law> laws_;  // beside cuts_
  PageArray<AliasEntry> aliases_;
};

}  // namespace trueseed
