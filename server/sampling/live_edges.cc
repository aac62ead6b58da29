#include "server/sampling/live_edges.h"

#include <oneapi/tbb/blocked_range.h>
#include <oneapi/tbb/parallel_for.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "server/base/portable_math.h"

namespace trueseed {
namespace {

constexpr std::string_view kPurpose = "preparing the spread";
constexpr double kLargestInverted = 16;  // a larger Poisson rate is drawn in pieces
constexpr double kCertainRate = 23;      // misses with a chance below the cuts' resolution

double RateOf(double probability) {
  return probability >= 1 ? kCertainRate : std::min(kCertainRate, -LogOneMinus(probability));
}

bool CoinsAreCheaper(double rate, uint64_t degree) {
  return rate > 1.5 * static_cast<double>(degree);
}

// The least count whose Poisson distribution function exceeds `level`.
// `none` is e^-rate.
uint64_t InvertPoisson(double rate, double none, double level) {
  double term = none;
  double below = term;
  uint64_t count = 0;
  while (below <= level && count < LiveEdges::kMostDraws) {
    term *= rate * LiveEdges::kInverses[count++];
    below += term;
  }
  return count;
}

double WholePieces(double rate) { return std::max(0.0, std::ceil(rate / kLargestInverted) - 1); }
double LastPiece(double rate) { return rate - WholePieces(rate) * kLargestInverted; }

// InvertPoisson() for a whole piece, from tables: a hub's row has hundreds of them.
class WholePiece {
 public:
  WholePiece() {
    double term = Exp(-kLargestInverted);
    for (size_t level = 0; level < kLevels; ++level)
      least_[level] = InvertPoisson(kLargestInverted, term, static_cast<double>(level) / kLevels);
    double below = term;
    for (size_t count = 0; count < LiveEdges::kMostDraws; ++count) {
      at_most_[count] = below;
      term *= kLargestInverted * LiveEdges::kInverses[count];
      below += term;
    }
    at_most_.back() = 1;
  }

  uint64_t Invert(double level) const {
    uint64_t count = least_[static_cast<int>(level * kLevels)];
    while (at_most_[count] <= level) ++count;
    return count;
  }

 private:
  static constexpr size_t kLevels = 1024;

  std::array<uint8_t, kLevels> least_{};  // the count at the foot of each stretch of levels
  std::array<double, LiveEdges::kMostDraws + 1> at_most_{};
};

uint64_t DrawPoisson(double rate, double none_in_last_piece, Dice& dice) {
  static const WholePiece kWholePiece;
  uint64_t count = InvertPoisson(LastPiece(rate), none_in_last_piece, dice.Uniform());
  for (auto pieces = static_cast<uint64_t>(WholePieces(rate)); pieces > 0; --pieces) {
    count += kWholePiece.Invert(dice.Uniform());
  }
  return count;
}

void KeepDistinct(std::vector<EdgeId>& edges) {
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
}

}  // namespace

absl::StatusOr<LiveEdges> LiveEdges::Create(const Graph& graph, const Model& model,
                                            MemoryBudget& budget, const StopCheck& stop) {
  LiveEdges live(graph, model, budget);
  RETURN_IF_ERROR(graph.probabilities().per_edge() ? live.TabulateRows(stop)
                                                   : live.TabulateDegrees());
  return live;
}

absl::Status LiveEdges::TabulateDegrees() {
  const size_t rows = graph_->in_degree(graph_->widest_row()) + 1;
  RETURN_IF_ERROR(memory_.Grow(rows * (sizeof(Cuts) + sizeof(Law)), kPurpose));
  cuts_ = PageArray<Cuts>(rows);
  laws_ = PageArray<Law>(rows);
  const Probabilities& rule = graph_->probabilities();
  for (const uint64_t degree : graph_->distinct_in_degrees()) {
    const auto edges = static_cast<double>(degree);
    const bool constant = rule.rule == ProbabilityRule::kConstant;
    const double probability = constant ? rule.constant : 1 / std::max(edges, 1.0);
    const double in_sum = constant ? edges * probability : std::min(edges, 1.0);
    SetLaw(degree, degree, in_sum, edges * RateOf(probability));
  }
  return absl::OkStatus();
}

absl::Status LiveEdges::TabulateRows(const StopCheck& stop) {
  const NodeId nodes = graph_->node_count();
  RETURN_IF_ERROR(memory_.Grow(
      nodes * (sizeof(Cuts) + sizeof(Law)) + graph_->edge_count() * sizeof(AliasEntry), kPurpose));
  cuts_ = PageArray<Cuts>(nodes);
  laws_ = PageArray<Law>(nodes);
  aliases_ = PageArray<AliasEntry>(graph_->edge_count());
  tbb::parallel_for(tbb::blocked_range<NodeId>(0, nodes, 1024), [&](const auto& range) {
    if (stop && stop()) return;
    std::vector<double> row;
    AliasBuilder builder;
    for (NodeId node = range.begin(); node < range.end(); ++node) {
      graph_->RowProbabilities(node, row);
      const double in_sum = std::accumulate(row.begin(), row.end(), 0.0);
      double total = in_sum;
      if (model_.spread == Spread::kCascade) {
        for (double& weight : row) weight = RateOf(weight);
        total = std::accumulate(row.begin(), row.end(), 0.0);
      }
      SetLaw(node, row.size(), in_sum, total);
      if (total > 0) {
        builder.Build(row, total, aliases_.span().subspan(graph_->first_edge(node), row.size()));
      }
    }
  });
  return CheckStop(stop);
}

void LiveEdges::SetLaw(size_t row, uint64_t degree, double in_sum, double rate) {
  auto& at_most = cuts_[row].at_most;  // zeros leave every case to Draw()
  const bool threshold = model_.spread == Spread::kThreshold;
  laws_[row] = threshold ? Law{std::min(in_sum, 1.0), 0} : Law{rate, Exp(-LastPiece(rate))};
  if (model_.switching_exponent && in_sum > 0) return;
  if (threshold || degree <= 1) {
    at_most.fill(Cuts::kNever);
    at_most[0] -= CutAt(in_sum);
  } else if (rate <= kLargestInverted && !CoinsAreCheaper(rate, degree)) {
    double term = laws_[row].none;
    double below = 0;
    for (int count = 0; count < Cuts::kMany; ++count) {
      below += term;
      at_most[count] = CutAt(below);
      term *= rate / (count + 1);
    }
  }
}

void LiveEdges::Draw(NodeId node, Dice dice, EdgeOrder order, Scratch& scratch) const {
  scratch.edges.clear();
  const uint64_t degree = graph_->in_degree(node);
  const size_t row = per_edge() ? node : degree;
  const uint64_t word = dice.Next();
  const int count = cuts_[row].Count(word);
  const auto [rate, none] = laws_[row];
  bool biased_order = per_edge() && model_.spread == Spread::kCascade;
  if (count < Cuts::kMany) {
    AddDraws(node, count, dice, scratch);
  } else if (model_.switching_exponent) {
    DrawConcave(node, rate, *model_.switching_exponent, dice, scratch);
  } else if (CoinsAreCheaper(rate, degree)) {
    TossCoins(node, dice, scratch);
    biased_order = true;
  } else if (rate > kLargestInverted) {
    AddDraws(node, DrawPoisson(rate, none, dice), dice, scratch);
  } else {
    uint64_t draws = 0;
    ForEachDraw(row, word, [&] { ++draws; });
    AddDraws(node, draws, dice, scratch);
  }
  const bool reshuffle = order == EdgeOrder::kWave && biased_order;
  if (reshuffle || order == EdgeOrder::kDistinct) KeepDistinct(scratch.edges);
  if (reshuffle) dice.Shuffle(std::span(scratch.edges));
}

void LiveEdges::AddDraws(NodeId node, uint64_t count, Dice& dice, Scratch& scratch) const {
  const EdgeId first = graph_->first_edge(node);
  const uint64_t degree = graph_->in_degree(node);
  const AliasEntry* const table = per_edge() ? aliases() : nullptr;
  Dice own = dice;  // stays in a register, where the stores below might alias `dice`
  for (; count > 0; --count) {
    const Pick pick = own.Among(degree);
    scratch.edges.push_back(table != nullptr ? Resolve(table, first + pick.slot, pick.coin)
                                             : first + pick.slot);
  }
  dice = own;
}

void LiveEdges::TossCoins(NodeId node, Dice& dice, Scratch& scratch) const {
  graph_->RowProbabilities(node, scratch.probabilities);
  EdgeId edge = graph_->first_edge(node);
  for (const double probability : scratch.probabilities) {
    if (dice.Uniform() < probability) scratch.edges.push_back(edge);
    ++edge;
  }
}

// The draws after the first come at rate 1 for a time that is exponential with mean (1 - Y) / Y. A
// short time is played out. For a long one each edge gets the moment of its first draw, so the cost
// is bounded by the degree.
void LiveEdges::DrawConcave(NodeId node, double in_sum, double exponent, Dice& dice,
                            Scratch& scratch) const {
  double log_x = 0;  // Jöhnk's method: Y = x / (x + y), given x + y <= 1
  double log_y = 0;
  while (Exp(log_x) + Exp(log_y) > 1) {
    log_x = Log(dice.Uniform()) / exponent;
    log_y = Log(dice.Uniform()) / (1 - exponent);
  }
  const double duration = -Log(dice.Uniform()) * Exp(log_y - log_x);
  if (duration <= static_cast<double>(graph_->in_degree(node))) {
    for (uint64_t draws = 1 + DrawPoisson(duration, Exp(-LastPiece(duration)), dice); draws > 0;
         --draws) {
      if (in_sum == 1 || dice.Uniform() < in_sum) AddDraws(node, 1, dice, scratch);
    }
    return;
  }
  graph_->RowProbabilities(node, scratch.probabilities);
  scratch.race.clear();
  EdgeId edge = graph_->first_edge(node);
  for (const double weight : scratch.probabilities) {
    if (weight > 0) scratch.race.emplace_back(-Log(dice.Uniform()) / weight, edge);
    ++edge;
  }
  std::ranges::sort(scratch.race);
  double start = scratch.race.front().first;
  if (in_sum < 1)
    start = std::min(start, -Log(dice.Uniform()) / (1 - in_sum));  // a draw of no edge
  for (const auto& [moment, drawn] : scratch.race) {
    if (moment <= start + duration) scratch.edges.push_back(drawn);
  }
}

}  // namespace trueseed
