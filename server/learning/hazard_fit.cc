#include "server/learning/hazard_fit.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <atomic>
#include <utility>

#include "server/base/portable_math.h"

namespace trueseed {
namespace {

constexpr int kFirstPassWithEdges = 2;  // or they would take what belongs to their users
constexpr uint64_t kSampledEdges = 200'000;
constexpr uint64_t kLeastPrompted = 20;     // below this, held-out campaigns say nothing
constexpr uint64_t kManyEdges = 2'000'000;  // with more tried ones, it makes fewer passes
constexpr double kFixedPoint = 0x1p24;

// Campaigns on one topic are alike, so held-out ones flatter weaker priors than these.
constexpr Strengths kLeastStrengths = {0.5, 4, 2};

bool ChoosesStrengths(int pass) { return pass == 1 || pass == 3; }

void AddFixed(int64_t& sum, double more) {
  if (more > 0)
    std::atomic_ref(sum).fetch_add(static_cast<int64_t>(more * kFixedPoint),
                                   std::memory_order_relaxed);
}

float LogOf(double count) { return static_cast<float>(Log(1 + count)); }

}  // namespace

double ChanceAt(double hazard) {
  if (hazard > 0.05) return 1 - Exp(-hazard);
  return std::max(
      1e-30,
      hazard * (1 - hazard * (0.5 - hazard * (1.0 / 6 - hazard * (1.0 / 24 - hazard / 120)))));
}

struct HazardFit::Sums {
  Sums& operator+=(const Sums& more) {
    targets += more.targets;
    edges += more.edges;
    return *this;
  }

  StrengthChoice targets;
  StrengthChoice edges;
};

struct HazardFit::Cursor {
  TrialBlock::Edge* edge;
  const TrialBlock::Adoption* adoption;
  const uint32_t* parent;
  Explanation* explanation;
  const TrialBlock::Edge* end;
};

HazardFit::HazardFit(const HistoryReader& reader, const Survey& survey, TrialTable& table,
                     const Background& background)
    : graph_(reader.graph()),
      survey_(survey),
      table_(table),
      background_(background),
      stride_(1 + survey.tried_edges / kSampledEdges),
      passes_(survey.tried_edges > kManyEdges ? 5 : 8),
      unprompted_(graph_.node_count()),
      level_(survey.rate()),
      sources_(graph_.node_count()),
      targets_(graph_.node_count(), 1),
      eagerness_(graph_.node_count(), 1),
      target_tallies_(graph_.node_count()) {
  size_t count = 0;
  for (const TrialBlock& block : table.blocks) {
    first_explanations_.push_back(count);
    count += block.adoptions.size();
    for (const TrialBlock::Row& row : block.rows) {
      unprompted_[row.target] = row.unprompted;
      if (row.edges > 0) tried_targets_.push_back(row.target);
    }
  }
  explanations_.resize(count);
  tbb::parallel_for(size_t{0}, table.blocks.size(), [&](size_t number) {
    const TrialBlock& block = table.blocks[number];
    for (size_t i = 0; const TrialBlock::Row& row : block.rows) {
      for (const size_t end = i + row.adoptions; i < end; ++i) {
        const TrialBlock::Adoption& adoption = block.adoptions[i];
        explanations_[first_explanations_[number] + i] = {
            static_cast<float>(reader.weight(adoption.campaign)),
            static_cast<float>(level_ * adoption.parents),
            static_cast<float>(background.While(adoption)), row.target};
      }
    }
  });
  FindFeatures();
}

void HazardFit::FindFeatures() {
  std::vector<EdgeId> followers(graph_.node_count());
  for (const NodeId source : graph_.arrays().sources) ++followers[source];
  source_features_.resize(followers.size());
  target_features_.resize(followers.size());
  tbb::parallel_for(NodeId{0}, graph_.node_count(), [&](NodeId user) {
    const float in = LogOf(static_cast<double>(graph_.in_degree(user)));
    const float out = LogOf(static_cast<double>(followers[user]));
    source_features_[user] = {1, in, out, 0};
    target_features_[user] = {1, in, out, LogOf(std::max(0.0F, unprompted_[user]))};
  });
}

// With one hazard for all edges, finds the likeliest level beside the users' own chances, and then
// refits those. The passes would only creep toward it where own chances explain nearly everything.
void HazardFit::FitOwnChances() {
  constexpr size_t kEnough = 50'000;
  constexpr int kHalvings = 14;
  const double exposure = level_ * survey_.trials;
  const size_t stride = 1 + explanations_.size() / kEnough;
  const auto own_of = [&](const Explanation& each) {
    return double{eagerness_[each.user]} * each.background;
  };
  const auto sum = [&](const auto& term) {
    return SumOver<double>((explanations_.size() + stride - 1) / stride, 4096,
                           [&](uint64_t i, double& total) {
                             const Explanation& each = explanations_[i * stride];
                             total += each.weight * term(each);
                           });
  };
  const double share = sum([](const Explanation&) { return 1.0; }) / survey_.credit;
  double low = -4;  // logarithms of the factor
  double high = 1;
  for (int i = 0; i < kHalvings; ++i) {
    const double factor = Exp((low + high) / 2);
    const double credit = sum([&](const Explanation& each) {
      return each.hazard / ChanceAt(factor * each.hazard + own_of(each));
    });
    (credit > share * exposure ? low : high) = (low + high) / 2;
  }
  const double factor = std::max(Exp(low), 1e-3 * survey_.rate() / level_);
  level_ *= factor;
  for (Explanation& each : explanations_) each.hazard *= static_cast<float>(factor);
  unprompted_share_ = sum([&](const Explanation& each) {
                        return own_of(each) / std::max(1e-30, each.hazard + own_of(each));
                      }) /
                      (share * survey_.credit);
  std::vector<float> credit = unprompted_;
  for (const Explanation& each : explanations_) {
    if (each.background == 0) continue;
    credit[each.user] +=
        static_cast<float>(each.weight * own_of(each) / ChanceAt(each.hazard + own_of(each)));
  }
  for (NodeId user = 0; user < credit.size(); ++user)
    eagerness_[user] = static_cast<float>(Shrunk({credit[user], background_.total()}, 1, 1));
}

void HazardFit::VisitRow(const TrialBlock::Row& row, Cursor& at, int pass, bool net, Sums& sums) {
  thread_local std::vector<double> hazards;
  thread_local std::vector<std::array<double, 2>> credit;
  const std::span<TrialBlock::Edge> edges(std::exchange(at.edge, at.edge + row.edges), row.edges);
  if (edges.empty()) return;
  const double of_row = level_ * targets_[row.target];
  hazards.resize(edges.size());
  credit.assign(edges.size(), {});
  HalfTallies own;
  for (size_t i = 0; i < edges.size(); ++i) {
    constexpr ptrdiff_t kAhead = 16;
    if (at.end - &edges[i] > kAhead) __builtin_prefetch(&sources_[(&edges[i])[kAhead].source], 1);
    hazards[i] = of_row * sources_[edges[i].source].factor * edges[i].factor;
    for (const size_t half : {0, 1}) own[half].exposure += edges[i].trials[half] * hazards[i];
  }
  for (uint32_t i = 0; i < row.adoptions; ++i, ++at.adoption, ++at.explanation) {
    const std::span parents(std::exchange(at.parent, at.parent + at.adoption->parents),
                            at.adoption->parents);
    double hazard = 0;
    for (const uint32_t parent : parents) hazard += hazards[parent];
    const double unprompted = net ? double{eagerness_[row.target]} * at.explanation->background : 0;
    const double share = at.explanation->weight / ChanceAt(hazard + unprompted);
    const size_t half = at.adoption->campaign % 2;
    for (const uint32_t parent : parents) credit[parent][half] += share * hazards[parent];
    own[half].credit += share * hazard;
  }

  const double before = targets_[row.target];
  const double mean = target_model_.Mean(target_features_[row.target]);
  for (CreditTally& half : own) half.exposure /= before;
  target_tallies_[row.target] = Whole(own);
  targets_[row.target] = static_cast<float>(Shrunk(Whole(own), mean, strengths_.target));
  const bool choosing = ChoosesStrengths(pass);
  const bool sampled = choosing && IsSampled(row.target, stride_);
  if (sampled) sums.targets.Add(own, mean);
  const double moved = targets_[row.target] / before;
  for (size_t i = 0; i < edges.size(); ++i) {
    TrialBlock::Edge& edge = edges[i];
    const double shared = hazards[i] / edge.factor * moved;
    HalfTallies halves = {CreditTally{credit[i][0], edge.trials[0] * shared},
                          CreditTally{credit[i][1], edge.trials[1] * shared}};
    if (sampled) sums.edges.Add(halves, 1);
    const CreditTally whole = Whole(halves);
    if (pass >= kFirstPassWithEdges)
      edge.factor = static_cast<float>(Shrunk(whole, 1, strengths_.edge));
    if (!choosing) halves = {whole, CreditTally()};
    auto& source = sources_[edge.source].sums;
    for (const size_t half : {0, 1}) {
      AddFixed(source[2 * half], halves[half].credit);
      AddFixed(source[2 * half + 1], halves[half].exposure * edge.factor);
    }
  }
}

void HazardFit::FitUsers(int pass, const Sums& sums) {
  const bool choosing = ChoosesStrengths(pass) && survey_.prompted >= kLeastPrompted;
  std::vector<NodeId> tried;
  std::vector<CreditTally> tallies(sources_.size());
  StrengthChoice choice;
  for (NodeId user = 0; user < sources_.size(); ++user) {
    const auto fixed = std::exchange(sources_[user].sums, {});
    if (fixed[1] + fixed[3] == 0) continue;
    const auto half = [&](size_t at) {
      return CreditTally{static_cast<double>(fixed[at]) / kFixedPoint,
                         static_cast<double>(fixed[at + 1]) / kFixedPoint / sources_[user].factor};
    };
    tried.push_back(user);
    tallies[user] = Whole({half(0), half(2)});
    if (choosing && IsSampled(user, 1 + stride_ / 4))
      choice.Add({half(0), half(2)}, source_model_.Mean(source_features_[user]));
  }
  if (choosing) {
    strengths_ = {choice.Best(kLeastStrengths.source), sums.targets.Best(kLeastStrengths.target),
                  sums.edges.Best(kLeastStrengths.edge)};
  }
  for (int step = 0; step < (pass == 0 ? 3 : 1); ++step) {
    source_model_.Refit(tried, source_features_, tallies, strengths_.source);
    target_model_.Refit(tried_targets_, target_features_, target_tallies_, strengths_.target);
  }
  tbb::parallel_for(size_t{0}, sources_.size(), [&](size_t user) {
    if (tallies[user].exposure == 0 && pass + 1 < passes_) return;
    sources_[user].factor = static_cast<float>(
        Shrunk(tallies[user], source_model_.Mean(source_features_[user]), strengths_.source));
  });
}

absl::Status HazardFit::Run(bool net, const Supervision& supervision) {
  constexpr int kLevelSteps = 6;
  if (survey_.credit == 0) return absl::OkStatus();
  for (int step = 0; step < kLevelSteps; ++step) FitOwnChances();
  if (!net) level_ = survey_.rate();
  for (int pass = 0; pass < passes_; ++pass) {
    if (supervision.progress) supervision.progress("fitting", static_cast<double>(pass) / passes_);
    const auto sums = SumOver<Sums>(table_.blocks.size(), 16, [&](uint64_t number, Sums& sum) {
      if (!CheckStop(supervision.stop).ok()) return;
      TrialBlock& block = table_.blocks[number];
      Cursor at = {block.edges.data(), block.adoptions.data(), block.parents.data(),
                   explanations_.data() + first_explanations_[number],
                   block.edges.data() + block.edges.size()};
      for (const TrialBlock::Row& row : block.rows) VisitRow(row, at, pass, net, sum);
    });
    RETURN_IF_ERROR(CheckStop(supervision.stop));
    FitUsers(pass, sums);
  }
  tbb::parallel_for(size_t{0}, targets_.size(), [&](size_t user) {
    if (target_tallies_[user].exposure == 0)
      targets_[user] = static_cast<float>(target_model_.Mean(target_features_[user]));
  });
  return absl::OkStatus();
}

void HazardFit::WriteHazards(std::span<float> hazards) const {
  std::vector<float> factors(sources_.size());  // denser, for the cache
  std::ranges::transform(sources_, factors.begin(), &Source::factor);
  tbb::parallel_for(NodeId{0}, graph_.node_count(), [&](NodeId user) {
    for (EdgeId edge = graph_.first_edge(user); edge < graph_.first_edge(user + 1); ++edge)
      hazards[edge] = static_cast<float>(level_ * targets_[user] * factors[graph_.source(edge)]);
  });
  tbb::parallel_for(size_t{0}, table_.blocks.size(), [&](size_t number) {
    const TrialBlock& block = table_.blocks[number];
    for (const TrialBlock::Edge* own = block.edges.data();
         const TrialBlock::Row& row : block.rows) {
      EdgeId edge = graph_.first_edge(row.target);
      const EdgeId end = graph_.first_edge(row.target + 1);
      for (uint32_t i = 0; i < row.edges; ++i, ++own) {
        for (; edge < end && graph_.source(edge) <= own->source; ++edge)
          hazards[edge] *= graph_.source(edge) == own->source ? own->factor : 1;
      }
    }
  });
}

}  // namespace trueseed
