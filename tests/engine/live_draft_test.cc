#include "server/mechanism/live_draft.h"

#include <algorithm>
#include <deque>
#include <map>
#include <numeric>
#include <set>
#include <tuple>

#include "server/mechanism/category_figures.h"
#include "server/mechanism/live_draft_terms.h"
#include "server/sampling/random.h"
#include "tests/engine/fixtures.h"
#include "tests/reference/enumeration.h"

namespace trueseed {
namespace {

// A small market with every feature mixed, as a function of a seed.
class SmallMarket {
 public:
  SmallMarket(unsigned seed, int nodes) : random_(seed) {
    const std::vector<Model> models = AllModels();
    offer.own_plans = seed % 3 == 0;
    offer.limits_are_caps = seed % 4 != 0;
    if (!offer.own_plans) model = models[Below(std::ssize(models))];
    const bool costs = seed % 2 == 0 || seed % 8 == 1;
    const int64_t count = 1 + Below(5);
    for (int64_t i = 0; i < (offer.own_plans ? 2 : 1); ++i) {
      networks_.push_back(TinyNetwork(random_, nodes, 5, model.spread));
      plans_.emplace_back(NextPlan(nodes, costs));
    }
    offer.least = costs ? Below(4) : 0;
    offer.sharing.slots = static_cast<int>(1 + Below(3));
    for (int list = 0; list < 3; ++list)
      offer.sharing.lists.push_back({std::to_string(Below(nodes))});
    const bool excludes = Below(2) == 0;
    offer.sharing.categories = 0;
    for (int64_t i = 0; i < count; ++i) {
      plan_of_.push_back(Below(std::ssize(plans_)));
      if (offer.own_plans || i == 0) offer.plans.push_back(&plans_[plan_of_.back()]);
      offer.advertisers.push_back(std::to_string(i));
      offer.appeals.push_back(IsAdditive(model.adoption) && !offer.own_plans ? 1.0 : 1.0 + i);
      offer.limits.push_back(Below(costs ? 3 * nodes : nodes));
      reports.push_back(Below(offer.limits.back() + 1));
      const auto category = static_cast<uint32_t>(Below(offer.sharing.categories + 1));
      offer.sharing.categories = std::max<size_t>(offer.sharing.categories, category + 1);
      SharingRules::Member& member = offer.sharing.members.emplace_back();
      member = {category, 1 + Below(2) * Below(3)};
      if (excludes) member.barred_lists.push_back(0);
      if (Below(3) == 0) member.barred_lists.push_back(1 + Below(2));
    }
    luck = {std::vector<Owner>(count), random_()};
    std::iota(luck.order.begin(), luck.order.end(), 0);
    std::ranges::shuffle(luck.order, random_);
  }

  const PlanContent& PlanOf(size_t owner) const { return plans_[plan_of_[owner]].content(); }
  const reference::Network& NetworkOf(size_t owner) const { return networks_[plan_of_[owner]]; }
  int NodeOf(const Purchase& bought) const {
    return std::stoi(PlanOf(bought.owner).seeds[bought.place]);
  }
  bool AreRivals(size_t one, size_t other) const {
    return offer.sharing.members[one].category == offer.sharing.members[other].category;
  }

  // By listing every outcome, among its own category only.
  double ExactReach(std::span<const Purchase> purchases, Owner owner) const {
    if (offer.own_plans) return SeparateReach(purchases, owner);
    reference::Competition competition = {model, {}, offer.appeals};
    for (const Purchase& bought : purchases) {
      if (AreRivals(bought.owner, owner))
        competition.placements.push_back({NodeOf(bought), bought.owner});
    }
    return reference::ExactReach(networks_[0], competition)[owner];
  }

  Offer offer;
  Model model;
  Amounts reports;
  LiveDraft::Luck luck;

 private:
  int64_t Below(size_t bound) { return static_cast<int64_t>(random_() % bound); }

  PlanContent NextPlan(int nodes, bool costs) {
    PlanContent plan;
    for (int node = 0; node < nodes; ++node) plan.seeds.push_back(std::to_string(node));
    std::ranges::shuffle(plan.seeds, random_);
    plan.shares = {true, nodes, /*samples=*/1, /*total_weight=*/1};
    for (int node = 0; node < nodes && costs; ++node)
      plan.spent.push_back(plan.max_micros += 1 + Below(nodes > 10 ? 90 : 4));
    return plan;
  }

  double SeparateReach(std::span<const Purchase> purchases, Owner owner) const {
    double reach = 0;
    for (int user = 0; user < networks_[0].size(); ++user) {
      std::map<double, double> rival_appeals = {{0, 1}};  // their sum, and its chance
      double own_chance = 0;
      for (size_t each = 0; each < reports.size(); ++each) {
        if (!AreRivals(each, owner)) continue;
        reference::Network network = NetworkOf(each);
        std::ranges::fill(network.weights, 0);
        network.weights[user] = 1;
        reference::Competition alone = {{.adoption = Adoption::kOverlap}, {}, {1}};
        for (const Purchase& bought : purchases) {
          if (bought.owner == each) alone.placements.push_back({NodeOf(bought), 0});
        }
        const double chance = reference::ExactReach(network, alone)[0];
        if (each == owner) own_chance = chance;
        if (each == owner) continue;
        for (const auto& [sum, before] : std::exchange(rival_appeals, {})) {
          rival_appeals[sum] += before * (1 - chance);
          rival_appeals[sum + offer.appeals[each]] += before * chance;
        }
      }
      for (const auto& [sum, chance] : rival_appeals) {
        reach += NetworkOf(owner).weights[user] * own_chance * chance * offer.appeals[owner] /
                 (offer.appeals[owner] + sum);
      }
    }
    return reach;
  }

  std::mt19937 random_;
  std::vector<reference::Network> networks_;
  std::deque<ReadyPlan> plans_;
  std::vector<size_t> plan_of_;
};

using OwnedPlaces = std::vector<std::pair<Owner, uint32_t>>;

OwnedPlaces PlacesOf(std::span<const Purchase> purchases, const std::function<bool(Owner)>& keep) {
  OwnedPlaces places;
  for (const Purchase& bought : purchases) {
    if (keep(bought.owner)) places.emplace_back(bought.owner, bought.place);
  }
  return places;
}

// The rules as docs/live-draft.md words them, with no index of any kind.
OwnedPlaces PlayPlainly(const SmallMarket& market, int64_t least) {
  const Offer& offer = market.offer;
  const size_t count = market.reports.size();
  struct Taken {
    Owner owner;
    std::string user;
    bool held;
  };
  std::vector<Taken> taken;
  Amounts sums(count);
  std::vector<bool> done(count);
  std::vector<bool> stopped(count);
  for (size_t i = 0; i < count; ++i) done[i] = stopped[i] = market.reports[i] == 0;
  const auto has_left = [&](size_t owner) {
    for (size_t other = 0; other < count; ++other) {
      if (market.AreRivals(owner, other) && !done[other]) return false;
    }
    return true;
  };
  const auto precedence = [&](Owner owner) {
    const uint64_t tie =
        sums[owner] == 0 ? std::ranges::find(market.luck.order, owner) - market.luck.order.begin()
                         : SubKey(SubKey(market.luck.key, owner), sums[owner]);
    return std::pair(6 * sums[owner] / offer.sharing.members[owner].turns, tie);
  };
  for (OwnedPlaces bought;;) {
    std::erase_if(taken, [&](const Taken& one) { return one.held && has_left(one.owner); });
    std::vector<Owner> waiting;
    for (Owner owner = 0; owner < static_cast<Owner>(count); ++owner) {
      if (!stopped[owner] && !has_left(owner)) waiting.push_back(owner);
    }
    if (waiting.empty()) return bought;
    const Owner owner = std::ranges::min(waiting, {}, precedence);
    const PlanContent& plan = market.PlanOf(owner);
    const auto fits = [&](size_t place) {
      int uses = 0;
      for (const Taken& one : taken) {
        if (one.user != plan.seeds[place]) continue;
        uses += market.AreRivals(one.owner, owner) ? offer.sharing.slots : 1;
      }
      const int64_t cost = plan.CostAt(place);
      return uses < offer.sharing.slots && !offer.sharing.Bars(owner, plan.seeds[place]) &&
             (cost <= least || 4 * cost <= sums[owner]) &&
             (!offer.limits_are_caps || sums[owner] + cost <= offer.limits[owner]);
    };
    uint32_t place = 0;
    while (place < plan.seeds.size() && !fits(place)) ++place;
    if (place == plan.seeds.size()) {
      done[owner] = stopped[owner] = true;
      continue;
    }
    sums[owner] += plan.CostAt(place);
    const bool pays = !done[owner] && sums[owner] <= market.reports[owner];
    if (pays) bought.emplace_back(owner, place);
    taken.push_back({owner, plan.seeds[place], !pays});
    int64_t lowest = INT64_MAX;
    for (size_t i = 0; i < plan.seeds.size(); ++i) lowest = std::min(lowest, plan.CostAt(i));
    done[owner] = !pays || sums[owner] + lowest > market.reports[owner];
  }
}

void CheckNothingIsPassed(const SmallMarket& market, std::span<const Purchase> purchases) {
  Amounts charges(market.reports.size());
  std::map<int, std::vector<Owner>> served;
  for (const Purchase& bought : purchases) {
    const PlanContent& plan = market.PlanOf(bought.owner);
    ASSERT_EQ(bought.total, charges[bought.owner] += plan.CostAt(bought.place));
    ASSERT_LE(bought.total, market.reports[bought.owner]);
    for (const size_t list : market.offer.sharing.members[bought.owner].barred_lists)
      ASSERT_NE(market.offer.sharing.lists[list][0], plan.seeds[bought.place]);
    std::vector<Owner>& owners = served[market.NodeOf(bought)];
    for (const Owner other : owners) ASSERT_FALSE(market.AreRivals(other, bought.owner));
    owners.push_back(bought.owner);
    ASSERT_LE(std::ssize(owners), market.offer.sharing.slots);
  }
}

TEST(LiveDraft, ALowerReportBuysAPrefixMovesNoRivalAndNeverReachesMore) {
  int gains = 0;
  for (unsigned seed = 0; seed < 4000; ++seed) {
    SCOPED_TRACE(seed);
    SmallMarket market(seed, 6);
    const auto owner = static_cast<Owner>(seed / 24 % market.reports.size());
    const auto is_own = [&](Owner other) { return other == owner; };
    const auto is_rival = [&](Owner other) {
      return other != owner && market.AreRivals(other, owner);
    };
    const int64_t top = market.offer.limits[owner];
    std::vector<Purchase> before;
    double reach = 0;
    for (int64_t report = 0; report <= top; ++report) {
      market.reports[owner] = report;
      if (!market.offer.limits_are_caps) market.offer.limits = market.reports;
      const auto now = Must(LiveDraftOf(market.offer)).Play(market.reports, market.luck).purchases;
      ASSERT_NO_FATAL_FAILURE(CheckNothingIsPassed(market, now));
      const OwnedPlaces had = PlacesOf(before, is_own);
      const OwnedPlaces has = PlacesOf(now, is_own);
      ASSERT_EQ(std::ranges::mismatch(had, has).in1, had.end());
      if (report > 1) {  // with a report of 0 it takes no part, so its rivals get other seeds
        ASSERT_EQ(PlacesOf(now, is_rival), PlacesOf(before, is_rival));
      }
      if (has != had) {
        const double earlier = std::exchange(reach, market.ExactReach(now, owner));
        ASSERT_GE(reach, earlier - 1e-9);
        gains += static_cast<int>(reach > earlier);
      }
      before = now;
    }
  }
  EXPECT_GT(gains, 3000);
}

TEST(LiveDraft, PicksAsTheRulesSayOnShortAndLongLadders) {
  for (unsigned seed = 0; seed < 3000; ++seed) {
    const SmallMarket market(seed, seed % 10 < 9 ? 6 : 150);
    const LiveDraft draft = Must(LiveDraftOf(market.offer));
    ASSERT_EQ(
        PlacesOf(draft.Play(market.reports, market.luck).purchases, [](Owner) { return true; }),
        PlayPlainly(market, draft.least()))
        << seed;
  }
}

TEST(LiveDraft, WhoeverIsSureOfAFirstPickGetsOneAndWhoeverRunsOutWithoutCostsWasWarned) {
  int sure_ones = 0;
  int ran_out = 0;
  for (unsigned seed = 0; seed < 3000; ++seed) {
    const SmallMarket market(seed, 6);
    const LiveDraft draft = Must(LiveDraftOf(market.offer));
    const LiveDraft::Outcome outcome = draft.Play(market.reports, market.luck);
    const std::vector<bool> sure = SureOfFirstPick(draft);
    for (size_t owner = 0; owner < sure.size(); ++owner) {
      if (!sure[owner] || market.reports[owner] < draft.least()) continue;
      ASSERT_GT(std::ranges::count(outcome.purchases, owner, &Purchase::owner), 0) << seed;
      ++sure_ones;
    }
    if (!market.offer.limits_are_caps || market.offer.priced()) continue;
    for (const Owner owner : outcome.ran_out) {
      ASSERT_EQ(std::ranges::count(CouldRunOut(draft), owner), 1) << seed;
      ++ran_out;
    }
  }
  EXPECT_GT(sure_ones, 1000);
  EXPECT_GT(ran_out, 100);
}

TEST(CategoryFigures, MarginsCoverTheExactReach) {
  int figures = 0;
  int covered = 0;
  for (unsigned seed = 0; seed < 240; ++seed) {
    const SmallMarket market(seed, 6);
    const SampleLayout layout(market.offer);
    std::deque<Graph> graphs;
    std::deque<SpreadTables> tables;
    std::vector<SeedList> lists;
    for (const auto [plan, length] : layout.lists) {
      const Graph& graph = graphs.emplace_back(GraphOf(market.NetworkOf(plan)));
      tables.push_back(Must(SpreadTables::Create(graph, market.model, Unlimited())));
      lists.push_back({&tables.back(), market.model});
      for (const auto node : graph.Find(market.PlanOf(plan).seeds))
        lists.back().users.push_back(node.value_or(0));
    }
    SingleHost host;
    const JointSample sample = Must(
        SampleJointlyWithin(2e5, lists, market.offer.own_plans, 1e-3, seed, {Unlimited(), host}));
    const auto purchases =
        Must(LiveDraftOf(market.offer)).Play(market.reports, market.luck).purchases;
    const CategoryFigures valuer(market.offer, layout, sample);
    const CategoryFigures::Split split = valuer.Value(purchases);
    std::vector<Amounts> reports;
    for (const int64_t report : market.reports) reports.push_back({report});
    const auto outlook =
        Must(valuer.Expect(4, [&](size_t) { return std::vector(purchases); }, reports, {}));
    double total = 0;
    for (Owner owner = 0; owner < static_cast<Owner>(reports.size()); ++owner) {
      const double exact = market.ExactReach(purchases, owner);
      total += exact;
      double by_seeds = 0;
      for (size_t i = 0; i < purchases.size(); ++i)
        by_seeds += purchases[i].owner == owner ? split.by_purchase[i].reach : 0;
      EXPECT_NEAR(by_seeds, split.by_advertiser[owner].reach, 1e-6) << seed;
      if (exact == 0) continue;
      for (const auto [reach, margin] : {split.by_advertiser[owner], outlook.curves[owner][0]}) {
        ASSERT_NEAR(reach, exact, 3 * margin + 1e-6) << seed;
        covered += static_cast<int>(std::abs(reach - exact) <= margin + 1e-6);
        ++figures;
      }
    }
    ASSERT_NEAR(split.total.reach, total, 3 * split.total.margin + 1e-6) << seed;
  }
  EXPECT_GT(figures, 500);
  EXPECT_GT(covered, 0.92 * figures);
}

}  // namespace
}  // namespace trueseed
