#include "server/planning/world_greedy.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <utility>

#include "server/planning/core_odds.h"
#include "server/planning/cost_greedy.h"

namespace trueseed {
namespace {

constexpr size_t kCoreRivals = 192;   // that are compared for each place
constexpr double kSlightCore = 0.02;  // of the best local score
constexpr double kHubDiscount = 0.1;  // of the tolerance
constexpr size_t kLargestRefresh = 64;
constexpr size_t kLeastFirstLook = 64;
constexpr size_t kMostHubsTried = 64;
constexpr uint64_t kVisitsPerWork = 2;  // of drawing the worlds
constexpr uint64_t kFreeVisits = 1 << 24;

class WorldGreedy {
 public:
  WorldGreedy(WorldStore& worlds, const PlanSpec& spec)
      : worlds_(worlds),
        sampler_(worlds.shards().sampler()),
        spec_(spec),
        odds_(worlds.core_reaches(), spec.model.acceptance),
        memory_(worlds.shards().execution().memory) {}

  absl::StatusOr<std::optional<WorldLadder>> Run(std::span<const SeedId> fixed, size_t spare) && {
    worlds_.ForgetSeeds();
    for (const SeedId seed : fixed) Append(sampler_.UserOf(seed));
    const size_t most = spec_.most_seeds();
    RETURN_IF_ERROR(ListCandidates(most));
    const int64_t sum = spec_.priced() ? spec_.pricing.max_micros : INT64_MAX;
    while (ladder_.seeds.size() < most) {
      RETURN_IF_ERROR(worlds_.shards().CheckStop());
      const std::optional<ScoredSeed> best = ladder_.seeds.empty() ? First() : Next(sum - spent_);
      if (!best) break;
      Append(best->seed);
    }
    ladder_.sold = ladder_.seeds.size();
    for (const ScoredSeed& dear : std::exchange(too_dear_, {})) Queue(dear);
    for (spare = std::min(spare, ladder_.sold); spare > 0 && spent_ < INT64_MAX / 2; --spare) {
      const std::optional<ScoredSeed> best = Best(INT64_MAX);
      if (!best) break;
      Append(best->seed);
    }
    if (IsSlow() || ladder_.seeds.empty()) return std::nullopt;
    return std::move(ladder_);
  }

 private:
  // What is known of a user that has been looked at.
  struct Known {
    int copies = 0;
    size_t picks = SIZE_MAX;  // the ladder's length when `local` was exact
    double local = 0;
    std::vector<uint8_t> cores;  // empty until it is needed
  };
  // Here a ScoredSeed holds a user.
  static bool Trails(const ScoredSeed& a, const ScoredSeed& b) { return Outranks()(b, a); }

  bool IsSlow() const {
    return worlds_.visits() > kFreeVisits + kVisitsPerWork * worlds_.giant().work * worlds_.size();
  }
  double Cost(NodeId user) const { return static_cast<double>(spec_.pricing.Of(user)); }
  bool Fits(NodeId user, int64_t money) const { return spec_.pricing.Of(user) <= money; }
  bool HasCopyLeft(NodeId user) const {
    const auto known = known_.find(user);
    return known == known_.end() || known->second.copies < spec_.model.max_impressions;
  }

  double RoughScore(NodeId user) const {
    return (odds_.most_gain() * worlds_.CoreChance(user) + worlds_.LocalBound(user)) / Cost(user);
  }

  absl::Status ListCandidates(size_t most) {
    const Graph& graph = sampler_.graph();
    RETURN_IF_ERROR(worlds_.shards().Agree(memory_.Grow(
        2 * sizeof(ScoredSeed) * graph.candidate_count(), "choosing seeds on whole worlds")));
    const int64_t money = spec_.priced() ? spec_.pricing.max_micros : INT64_MAX;
    unseen_.reserve(graph.candidate_count());
    for (NodeId user = 0; user < graph.node_count(); ++user) {
      if (!graph.is_candidate(user)) continue;
      unseen_.push_back({worlds_.LocalBound(user) / Cost(user), user});
      if (odds_.most_gain() > 0 && worlds_.CoreChance(user) > 0 && Fits(user, money))
        by_core_.push_back({RoughScore(user), user});
    }
    std::ranges::make_heap(unseen_, Trails);
    const auto kept = static_cast<ptrdiff_t>(std::min(by_core_.size(), most + kCoreRivals));
    std::ranges::partial_sort(by_core_, by_core_.begin() + kept, Outranks());
    by_core_.resize(kept);
    return absl::OkStatus();
  }

  SeedId NextCopy(NodeId user) { return user * spec_.model.max_impressions + known_[user].copies; }
  bool IsFresh(NodeId user) { return known_[user].picks == ladder_.seeds.size(); }

  void Refresh(std::span<const NodeId> users) {
    std::vector<SeedId> seeds;
    for (const NodeId user : users) seeds.push_back(NextCopy(user));
    const std::vector<double> gains = worlds_.LocalGains(seeds);
    for (size_t i = 0; i < users.size(); ++i) {
      Known& known = known_[users[i]];
      known.picks = ladder_.seeds.size();
      known.local = gains[i];
    }
  }

  double LocalScore(NodeId user) {
    if (!IsFresh(user)) Refresh({&user, 1});
    return known_[user].local / Cost(user);
  }

  const std::vector<uint8_t>& CoresOf(NodeId user) {
    Known& known = known_[user];
    if (known.cores.empty()) known.cores = worlds_.CoresReachedBy(user);
    return known.cores;
  }
  double CoreScore(NodeId user) { return odds_.Gain(CoresOf(user)) / Cost(user); }

  bool UnseenMayLead() const {
    return !unseen_.empty() && (by_local_.empty() || Trails(by_local_.front(), unseen_.front()));
  }

  // A user alone misses the cache in every world, so the next ones come along before their time.
  void LookAtUnseen() {
    const size_t count = std::min(unseen_.size(), kLeastFirstLook + by_local_.size() / 4);
    std::vector<NodeId> users;
    for (size_t i = 0; i < count; ++i) {
      std::ranges::pop_heap(unseen_, Trails);
      if (HasCopyLeft(unseen_.back().seed)) users.push_back(unseen_.back().seed);
      unseen_.pop_back();
    }
    std::ranges::sort(users);
    Refresh(users);
    for (const NodeId user : users) Queue({LocalScore(user), user});
  }

  // The longer the best is in doubt, the more stale bounds are refreshed at a time.
  std::optional<ScoredSeed> BestLocal(int64_t money) {
    for (size_t batch = 2; (!by_local_.empty() || !unseen_.empty()) && !IsSlow();
         batch = std::min(2 * batch, kLargestRefresh)) {
      if (UnseenMayLead()) LookAtUnseen();
      std::vector<NodeId> stale;
      while (!by_local_.empty() && !UnseenMayLead() && stale.size() < batch) {
        const ScoredSeed top = by_local_.front();
        if (!HasCopyLeft(top.seed)) {
          // It leaves the heap for good.
        } else if (!Fits(top.seed, money)) {
          too_dear_.push_back(top);
        } else if (!IsFresh(top.seed) || top.score != LocalScore(top.seed)) {
          stale.push_back(top.seed);
        } else if (stale.empty()) {
          return top;
        } else {
          break;
        }
        std::ranges::pop_heap(by_local_, Trails);
        by_local_.pop_back();
      }
      if (!stale.empty()) Refresh(stale);
      for (const NodeId user : stale) Queue({LocalScore(user), user});
    }
    return std::nullopt;
  }

  void Queue(ScoredSeed user) {
    by_local_.push_back(user);
    std::ranges::push_heap(by_local_, Trails);
  }

  // Local gains only fall, so a heap finds their best. Those through the core all change with each
  // pick, so only the likeliest rivals are compared.
  std::optional<ScoredSeed> Best(int64_t money) {
    std::optional<ScoredSeed> best = BestLocal(money);
    if (!best) return best;
    const double best_local = best->score;
    best->score += CoreScore(best->seed);
    size_t compared = 0;
    for (const auto& [rough, user] : by_core_) {
      if (!Fits(user, money) || !HasCopyLeft(user)) continue;
      if (++compared > kCoreRivals) break;
      if (odds_.most_gain() / Cost(user) <= kSlightCore * best_local) continue;
      const double core = CoreScore(user);
      if (core + std::min(best_local, worlds_.LocalBound(user) / Cost(user)) < best->score)
        continue;
      const ScoredSeed rival = {core + LocalScore(user), user};
      if (Outranks()(rival, *best)) best = rival;
    }
    if (spec_.priced() && best->score == 0) return std::nullopt;
    return best;
  }

  // Best(), for a limit that holds for this place only.
  std::optional<ScoredSeed> BestForNow(int64_t money) {
    const size_t before = too_dear_.size();
    const std::optional<ScoredSeed> best = Best(money);
    for (; too_dear_.size() > before; too_dear_.pop_back()) Queue(too_dear_.back());
    return best;
  }

  // Nodes are numbered by falling out-degree.
  std::optional<ScoredSeed> First() {
    const int64_t money = spec_.priced() ? spec_.pricing.min_micros : INT64_MAX;
    const std::optional<ScoredSeed> best = BestForNow(money);
    if (!best) return best;
    const double least = best->score * (1 - kHubDiscount * (1 - spec_.quality));
    size_t tried = 0;
    for (NodeId user = 0; user < best->seed && tried < kMostHubsTried; ++user) {
      if (!sampler_.graph().is_candidate(user) || !Fits(user, money) || RoughScore(user) < least)
        continue;
      const ScoredSeed hub = {CoreScore(user) + LocalScore(user), user};
      if (hub.score >= least) return hub;
      ++tried;
    }
    return best;
  }

  // A dear seed waits, as in ChooseCostLadder().
  std::optional<ScoredSeed> Next(int64_t money) {
    const std::optional<ScoredSeed> best = Best(money);
    if (!best || !spec_.priced()) return best;
    const int64_t cost = spec_.pricing.Of(best->seed);
    if (spent_ + cost <= spec_.pricing.min_micros ||
        best->score * Cost(best->seed) <= kLump * (1 - spec_.quality) * reach_) {
      return best;
    }
    const std::optional<ScoredSeed> other = BestForNow(cost / 2);
    return other && other->score >= kNearlyAsGood * best->score ? other : best;
  }

  void Append(NodeId user) {
    const SeedGain core = odds_.Take(CoresOf(user));
    const SeedId seed = NextCopy(user);
    ++known_[user].copies;
    const SeedGain local = worlds_.Take(seed);
    if (ladder_.core_seeds == ladder_.seeds.size() && core.mean > local.mean) ++ladder_.core_seeds;
    ladder_.seeds.push_back(seed);
    ladder_.gains.push_back({core.mean + local.mean, core.variance + local.variance});
    reach_ += ladder_.gains.back().mean;
    spent_ += spec_.pricing.Of(user);
  }

  WorldStore& worlds_;
  const Sampler& sampler_;
  const PlanSpec& spec_;
  CoreOdds odds_;
  Reservation memory_;
  std::vector<ScoredSeed> unseen_;    // a heap of the worlds' own bounds
  std::vector<ScoredSeed> by_local_;  // a heap of the others, by the gain that each last had
  std::vector<ScoredSeed> too_dear_;  // taken off that heap
  std::vector<ScoredSeed> by_core_;   // best first
  absl::flat_hash_map<NodeId, Known> known_;
  WorldLadder ladder_;
  double reach_ = 0;
  int64_t spent_ = 0;
};

}  // namespace

absl::StatusOr<std::optional<WorldLadder>> ChooseOnWorlds(WorldStore& worlds, const PlanSpec& spec,
                                                          std::span<const SeedId> fixed,
                                                          size_t spare) {
  worlds.shards().Announce(Phase::kSelecting);
  return WorldGreedy(worlds, spec).Run(fixed, spare);
}

}  // namespace trueseed
