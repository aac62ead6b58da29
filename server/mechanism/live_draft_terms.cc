#include "server/mechanism/live_draft_terms.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/mechanism/seed_numbers.h"

namespace trueseed {
namespace {

using LiveLadders = std::vector<std::vector<LiveDraft::Rung>>;
using Players = std::vector<LiveDraft::Player>;

// Advertisers of one plan share a ladder.
void AddPlayers(const Offer& offer, LiveLadders& ladders, Players& players) {
  SeedNumbers seed_numbers;
  std::map<const ReadyPlan*, uint32_t> numbers;
  std::map<std::pair<uint32_t, size_t>, PlaceSet> barred;  // by ladder and list
  for (const SharingRules::Member& member : offer.sharing.members) {
    const auto owner = static_cast<Owner>(players.size());
    const ReadyPlan* const plan = offer.plans[offer.LadderOf(owner)];
    const PlanContent& content = plan->content();
    const size_t length = content.seeds.size();
    const auto [entry, is_new] = numbers.try_emplace(plan, ladders.size());
    if (is_new) {
      std::vector<LiveDraft::Rung>& ladder = ladders.emplace_back();
      for (const uint32_t seed : seed_numbers.Of(content.seeds))
        ladder.push_back({seed, content.CostAt(ladder.size())});
    }
    PlaceSet allowed(length, true);
    for (const size_t list : member.barred_lists) {
      const auto [places, unseen] = barred.try_emplace({entry->second, list}, length, false);
      for (size_t place = 0; unseen && place < length; ++place) {
        if (std::ranges::binary_search(offer.sharing.lists[list], content.seeds[place]))
          places->second.Insert(place);
      }
      allowed.EraseAll(places->second);
    }
    // Budgets are reports, and must not move a pick.
    players.push_back({entry->second, member.category, member.turns,
                       offer.limits_are_caps ? offer.limits[owner] : LiveDraft::kNoCap,
                       std::move(allowed)});
  }
}

// A low figure lets small budgets in and wastes little of any. But it must leave a first pick for
// everyone, so one small cap cannot take it below the price of as many seeds as there are players.
int64_t DefaultLeast(const LiveLadders& ladders, const Players& players) {
  int64_t median = 1;
  int64_t floor = 1;
  for (const auto& ladder : ladders) {
    Amounts costs;
    for (const LiveDraft::Rung& rung : ladder) costs.push_back(rung.cost);
    std::ranges::sort(costs);
    median = std::max(median, costs[costs.size() / 2]);
    floor = std::max(floor, costs[std::min(costs.size(), players.size()) - 1]);
  }
  int64_t least = std::max(median, floor);
  for (const LiveDraft::Player& player : players) {
    if (player.cap > 0) least = std::min(least, std::max(player.cap, std::min(median, floor)));
  }
  return least;
}

int64_t LowestCostOf(const std::vector<LiveDraft::Rung>& ladder) {
  return std::ranges::min(ladder, {}, &LiveDraft::Rung::cost).cost;
}

// The most seeds that the players could take, if each had only its one of `amounts`.
int64_t MostPicks(const LiveDraft& draft, const Amounts& amounts) {
  const auto all = static_cast<int64_t>(draft.seeds()) * draft.slots();
  Amounts lowest;
  for (size_t ladder = 0; ladder < draft.ladders(); ++ladder)
    lowest.push_back(LowestCostOf(draft.ladder(ladder)));
  int64_t picks = 0;
  for (size_t i = 0; i < amounts.size(); ++i)
    picks += std::min(all, amounts[i] / lowest[draft.players()[i].ladder]);
  return std::min(all, picks);
}

Amounts CapsOf(const LiveDraft& draft) {
  Amounts caps;
  for (const LiveDraft::Player& player : draft.players()) caps.push_back(player.cap);
  return caps;
}

absl::Status CheckSize(const Offer& offer, const LiveDraft& draft) {
  if (draft.ladders() > kMaxOwnPlans) {
    return InvalidArgument("the advertisers have {} different plans; the limit is {}",
                           draft.ladders(), kMaxOwnPlans);
  }
  std::vector<int> members(offer.sharing.categories);
  for (size_t i = 0; i < offer.limits.size(); ++i) {
    if (++members[draft.players()[i].category] > kMaxOwnPlans && offer.own_plans) {
      return InvalidArgument(
          "advertiser {} has too many rivals; with plans of their own the limit is {} in each "
          "category",
          Quoted(offer.advertisers[i]), kMaxOwnPlans);
    }
    if (!offer.priced() && offer.limits[i] > kMaxSeeds) {
      return InvalidArgument("{}: advertiser {} has {} seeds; no plan has more than {}",
                             offer.limits_word(), Quoted(offer.advertisers[i]), offer.limits[i],
                             kMaxSeeds);
    }
  }
  const int64_t most = offer.priced() ? MostPicks(draft, offer.limits) : SumOf(offer.limits);
  if (most <= kMaxPlacements) return absl::OkStatus();
  return InvalidArgument("the {} could buy {} seeds in all; the limit is {}", offer.limits_word(),
                         most, kMaxPlacements);
}

// What the others could keep from each player, if each took `amounts`. It takes several of other
// categories to use up a seed's slots.
Amounts TakenByOthers(const LiveDraft& draft, const Amounts& amounts) {
  Amounts by_category(amounts.size());
  for (size_t i = 0; i < amounts.size(); ++i)
    by_category[draft.players()[i].category] += amounts[i];
  const int64_t all = SumOf(amounts);
  Amounts taken;
  for (size_t i = 0; i < amounts.size(); ++i) {
    const int64_t own = by_category[draft.players()[i].category];
    taken.push_back(own - amounts[i] + (all - own) / draft.slots());
  }
  return taken;
}

}  // namespace

absl::StatusOr<LiveDraft> LiveDraftOf(const Offer& offer) {
  LiveLadders ladders;
  Players players;
  AddPlayers(offer, ladders, players);
  int64_t least = 1;
  if (offer.priced()) least = offer.least > 0 ? offer.least : DefaultLeast(ladders, players);
  LiveDraft draft(std::move(ladders), std::move(players), offer.sharing.slots, least);
  RETURN_IF_ERROR(CheckSize(offer, draft));
  return draft;
}

// All first picks come before any second.
std::vector<bool> SureOfFirstPick(const LiveDraft& draft) {
  Amounts picks;
  for (const LiveDraft::Player& player : draft.players()) picks.push_back(player.cap > 0 ? 1 : 0);
  const Amounts taken = TakenByOthers(draft, picks);
  std::vector<bool> sure;
  for (const LiveDraft::Player& player : draft.players()) {
    const auto& ladder = draft.ladder(player.ladder);
    const int64_t most = std::min(player.cap, draft.least());
    int64_t wanted = taken[sure.size()] + 1;
    for (size_t place = 0; place < ladder.size() && wanted > 0; ++place)
      wanted -= static_cast<int>(player.allowed.Contains(place) && ladder[place].cost <= most);
    sure.push_back(wanted == 0);
  }
  return sure;
}

// A sum cannot show that the cheap seeds end before the dear ones, so a few plays are tried too.
std::vector<Owner> CouldRunOut(const LiveDraft& draft) {
  constexpr size_t kPlays = 4;
  const Amounts caps = CapsOf(draft);
  const Amounts taken = TakenByOthers(draft, caps);
  std::vector<std::set<uint32_t>> ladders_with(draft.seeds());
  std::vector<int> players_on(draft.ladders());
  for (const LiveDraft::Player& player : draft.players()) ++players_on[player.ladder];
  for (uint32_t ladder = 0; ladder < draft.ladders(); ++ladder) {
    for (const LiveDraft::Rung& rung : draft.ladder(ladder)) ladders_with[rung.seed].insert(ladder);
  }
  std::set<Owner> short_of_seeds;
  for (size_t owner = 0; owner < caps.size(); ++owner) {
    const LiveDraft::Player& player = draft.players()[owner];
    const auto& ladder = draft.ladder(player.ladder);
    int64_t there = 0;
    int64_t contested = 0;
    for (size_t place = 0; place < ladder.size(); ++place) {
      const auto [seed, cost] = ladder[place];
      if (!player.allowed.Contains(place)) continue;
      there += cost;
      if (players_on[player.ladder] > 1 || ladders_with[seed].size() > 1) contested += cost;
    }
    if (caps[owner] - (there - std::min(contested, taken[owner])) >= draft.least())
      short_of_seeds.insert(static_cast<Owner>(owner));
  }
  for (size_t play = 0; play < kPlays; ++play) {
    for (const Owner owner : draft.Play(caps, draft.EvenLuck(play, kPlays)).ran_out)
      short_of_seeds.insert(owner);
  }
  return {short_of_seeds.begin(), short_of_seeds.end()};
}

size_t PlaysToAverage(const LiveDraft& draft) {
  constexpr size_t kSteps = 1 << 27;
  constexpr size_t kStepsForTurn = 64;
  const size_t count = draft.players().size();
  size_t words = 0;
  for (size_t ladder = 0; ladder < draft.ladders(); ++ladder)
    words = std::max(words, draft.ladder(ladder).size() / 64 + 1);
  const size_t steps = (count + static_cast<size_t>(MostPicks(draft, CapsOf(draft)))) *
                       (kStepsForTurn + draft.ladders() + words / 2);
  const size_t plays = std::clamp<size_t>(kSteps / steps, 8, count == 1 ? 8 : 256);
  return plays < count ? plays : plays / count * count;
}

}  // namespace trueseed
