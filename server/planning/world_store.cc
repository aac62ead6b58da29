#include "server/planning/world_store.h"

#include <oneapi/tbb/parallel_for_each.h>

#include <algorithm>
#include <atomic>
#include <utility>

namespace trueseed {
namespace {

constexpr uint64_t kMostSurveys = 3;  // a small giant comes and goes
constexpr uint64_t kSurveyWork = 1 << 16;
constexpr double kGainUnits = 0x1p48;  // hosts sum only integers

uint64_t InGainUnits(double share) {
  return static_cast<uint64_t>(static_cast<int64_t>(share * kGainUnits));
}

}  // namespace

bool WorldStore::Suits(const Sampler& sampler) {
  const Model& model = sampler.model();
  const ProbabilityRule rule = sampler.graph().probabilities().rule;
  if (model.max_hops) return false;
  if (model.spread == Spread::kThreshold) return model.switching_exponent.has_value();
  // The other rules give a node one live in-edge on average.
  return rule == ProbabilityRule::kConstant || rule == ProbabilityRule::kColumn;
}

absl::StatusOr<std::unique_ptr<WorldStore>> WorldStore::Create(Shards& shards,
                                                               uint64_t stream_key) {
  WorldBuilder builder(shards.sampler(), shards.execution().memory);
  Giant best;
  for (uint64_t number = 0; number < kMostSurveys && number * best.work < kSurveyWork; ++number) {
    RETURN_IF_ERROR(shards.CheckStop());
    const absl::StatusOr<Giant> giant = builder.Survey(SubKey(stream_key, number));
    RETURN_IF_ERROR(shards.Agree(giant.status()));
    if (giant->size >= best.size) best = *giant;
  }
  return std::make_unique<WorldStore>(shards, stream_key, best);
}

uint32_t WorldStore::NumberOf(size_t place) const {
  const Hosts& hosts = shards_.execution().hosts;
  return static_cast<uint32_t>(place * hosts.count() + hosts.rank());
}

absl::Status WorldStore::GrowTo(uint32_t count) {
  if (count <= size()) return absl::OkStatus();
  const ExecutionContext& execution = shards_.execution();
  const NodeId nodes = shards_.sampler().graph().node_count();
  if (tallies_.empty()) {
    RETURN_IF_ERROR(shards_.Agree(memory_.Grow(nodes * sizeof(uint64_t), "drawing whole worlds")));
    tallies_.resize(nodes);
  }
  std::atomic<size_t> next = worlds_.size();
  while (NumberOf(worlds_.size()) < count) worlds_.emplace_back();
  shards_.Announce(Phase::kSampling, (worlds_.size() - next) * nodes);
  std::vector<absl::Status> statuses(shards_.size());
  shards_.ForEach([&](size_t shard) {
    WorldBuilder builder(shards_.sampler(), execution.memory);
    statuses[shard] = [&] {
      for (size_t place = next++; place < worlds_.size(); place = next++) {
        RETURN_IF_ERROR(CheckStop(execution.stop));
        ASSIGN_OR_RETURN(worlds_[place], builder.Draw(SubKey(stream_key_, NumberOf(place)), giant_,
                                                      shards_.tally(shard)));
        if (execution.observer.on_visits) execution.observer.on_visits(giant_.work);
        if (execution.observer.on_samples) execution.observer.on_samples(nodes);
      }
      return absl::OkStatus();
    }();
  });
  // The walkers share the tallies, which must be zero again even after a failure.
  if (execution.hosts.rank() != 0) std::ranges::fill(tallies_, 0);
  for (size_t shard = 0; shard < shards_.size(); ++shard) {
    const std::span<uint64_t> part = shards_.tally(shard);
    for (NodeId node = 0; node < nodes; ++node) tallies_[node] += std::exchange(part[node], 0);
  }
  RETURN_IF_ERROR(shards_.Agree(statuses));
  execution.hosts.Sum(tallies_);

  std::vector<uint64_t> reaches(count);
  for (size_t place = 0; place < worlds_.size(); ++place)
    reaches[NumberOf(place)] = InGainUnits(worlds_[place].core_reach());
  execution.hosts.Sum(reaches);
  core_reaches_.clear();
  for (const uint64_t reach : reaches)
    core_reaches_.push_back(static_cast<double>(reach) / kGainUnits);
  bytes_ = shards_.SumOverHosts(reserved_bytes() - memory_.bytes());
  return absl::OkStatus();
}

uint64_t WorldStore::reserved_bytes() const {
  uint64_t bytes = memory_.bytes();
  for (const WholeWorld& world : worlds_) bytes += world.bytes();
  return bytes;
}

std::vector<uint8_t> WorldStore::CoresReachedBy(NodeId user) const {
  std::vector<uint64_t> words(size() / 64 + 1);
  for (size_t place = 0; place < worlds_.size(); ++place) {
    const uint32_t number = NumberOf(place);
    words[number / 64] |= static_cast<uint64_t>(worlds_[place].ReachesCore(user)) << (number % 64);
  }
  shards_.execution().hosts.Sum(words);
  std::vector<uint8_t> reached(size());
  for (uint32_t number = 0; number < size(); ++number)
    reached[number] = words[number / 64] >> (number % 64) & 1;
  return reached;
}

template <typename Visit>
std::vector<uint64_t> WorldStore::SumOverWorlds(size_t length, Visit visit) {
  std::vector<std::vector<uint64_t>> parts(shards_.size());
  shards_.ForEach([&](size_t shard) {
    std::vector<uint64_t> sums(length + 1);
    const size_t end = worlds_.size() * (shard + 1) / parts.size();
    for (size_t first = worlds_.size() * shard / parts.size(); first < end;
         first += WorldSearch::kMostWorlds) {
      const size_t count = std::min(WorldSearch::kMostWorlds, end - first);
      visit(first, std::span(worlds_).subspan(first, count), searches_[shard], sums);
    }
    sums.back() = searches_[shard].TakeVisits();
    parts[shard] = std::move(sums);
  });
  std::vector<uint64_t> sums = shards_.Sum(parts);
  visits_ += sums.back();
  sums.pop_back();
  return sums;
}

std::vector<double> WorldStore::LocalGains(std::span<const SeedId> seeds) {
  const auto copies = static_cast<SeedId>(shards_.sampler().model().max_impressions);
  const auto add = [&](size_t /*first*/, std::span<WholeWorld> worlds, WorldSearch& search,
                       std::vector<uint64_t>& sums) {
    for (size_t i = 0; i < seeds.size(); ++i) {
      for (const double gain :
           search.LocalGains(worlds, seeds[i] / copies, static_cast<int>(seeds[i] % copies)))
        sums[i] += InGainUnits(gain);
    }
  };
  std::vector<double> gains;
  for (const uint64_t sum : SumOverWorlds(seeds.size(), add))
    gains.push_back(static_cast<double>(sum) / kGainUnits / size());
  return gains;
}

SeedGain WorldStore::Take(SeedId seed) {
  const auto copies = static_cast<SeedId>(shards_.sampler().model().max_impressions);
  const auto take = [&](size_t place, std::span<WholeWorld> worlds, WorldSearch& search,
                        std::vector<uint64_t>& sums) {
    for (const double gain : search.Take(worlds, seed / copies, static_cast<int>(seed % copies)))
      sums[NumberOf(place++)] = InGainUnits(gain);
  };
  const std::vector<uint64_t> gains = SumOverWorlds(size(), take);
  const double count = size();
  SeedGain gain;
  for (const uint64_t units : gains) gain.mean += static_cast<double>(units) / kGainUnits / count;
  for (const uint64_t units : gains) {
    const double deviation = static_cast<double>(units) / kGainUnits - gain.mean;
    gain.variance += deviation * deviation / (count * std::max(1.0, count - 1));
  }
  return gain;
}

void WorldStore::ForgetSeeds() {
  visits_ = 0;
  tbb::parallel_for_each(worlds_, [](WholeWorld& world) { world.ForgetSeeds(); });
}

}  // namespace trueseed
