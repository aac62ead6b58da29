#include "server/sale/replacement.h"

#include <algorithm>
#include <map>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <utility>

#include "server/mechanism/category_figures.h"

namespace trueseed {
namespace {

// Who holds which of a round's users. A ladder has a user once for each of its impressions.
class Holdings {
 public:
  explicit Holdings(const Offer& offer) : offer_(offer) {}

  void Strike(std::string_view id) { users_[id].lost = true; }

  // Returns the place on the owner's ladder of the impression that it takes, if it has the user.
  std::optional<uint32_t> Take(Owner owner, std::string_view id) {
    const Ladder& ladder = LadderOf(owner);
    User& user = users_[id];
    const size_t impression = user.HeldIn(CategoryOf(owner));
    user.categories.push_back(CategoryOf(owner));
    const auto places = ladder.places.find(&user);
    if (places == ladder.places.end()) return std::nullopt;
    return places->second[std::min(impression, places->second.size() - 1)];
  }

  // The first place from `from` on that the owner may take for at most `room`.
  std::optional<uint32_t> FirstFree(Owner owner, uint32_t from, int64_t room) {
    const PlanContent& plan = offer_.plans[offer_.LadderOf(owner)]->content();
    const Ladder& ladder = LadderOf(owner);
    for (uint32_t place = from; place < ladder.rungs.size() && room > 0; ++place) {
      const auto [user, impressions] = ladder.rungs[place];
      if (plan.CostAt(place) <= room && !user->lost &&
          user->categories.size() < impressions * offer_.sharing.slots &&
          user->HeldIn(CategoryOf(owner)) < impressions &&
          !offer_.sharing.Bars(owner, plan.seeds[place]))
        return place;
    }
    return std::nullopt;
  }

 private:
  struct User {
    size_t HeldIn(uint32_t category) const { return std::ranges::count(categories, category); }

    bool lost = false;
    std::vector<uint32_t> categories;  // of each that holds it
  };
  struct Ladder {
    std::vector<std::pair<const User*, size_t>> rungs;  // with the user's impressions so far
    std::unordered_map<const User*, std::vector<uint32_t>> places;
  };

  uint32_t CategoryOf(Owner owner) const { return offer_.sharing.members[owner].category; }

  const Ladder& LadderOf(Owner owner) {
    const ReadyPlan* const plan = offer_.plans[offer_.LadderOf(owner)];
    const auto [entry, is_new] = ladders_.try_emplace(plan);
    Ladder& ladder = entry->second;
    if (!is_new) return ladder;
    for (const std::string& id : plan->content().seeds) {
      const User* const user = &users_[id];
      std::vector<uint32_t>& places = ladder.places[user];
      places.push_back(static_cast<uint32_t>(ladder.rungs.size()));
      ladder.rungs.emplace_back(user, places.size());
    }
    return ladder;
  }

  const Offer& offer_;
  std::unordered_map<std::string_view, User> users_;
  std::map<const ReadyPlan*, Ladder> ladders_;
};

// What an advertiser lacks of its draw: micros with costs, and otherwise seeds.
struct Loss {
  int64_t amount = 0;
  Instant first = {INT64_MAX};
};

PerAdvertiser<Loss> LossesOf(const Books& books) {
  PerAdvertiser<Loss> losses(books.terms().accounts.size());
  for (const Placement& placement : books.placements()) {
    Loss& loss = losses[placement.advertiser];
    const int64_t cost = books.terms().money.costs ? placement.price.value() : 1;
    if (!placement.replacement) loss.amount += cost;
    if (IsLost(placement.state)) {
      loss.first = std::min(loss.first, placement.changed);
    } else {
      loss.amount -= cost;
    }
  }
  return losses;
}

}  // namespace

Replacements::Replacements(const Offer& offer, const Books& books,
                           std::span<const AdvertiserIndex> served,
                           std::span<const std::string> gone)
    : offer_(offer) {
  Holdings holdings(offer);
  for (const std::string& user : gone) holdings.Strike(user);
  for (const Placement& placement : books.placements()) {
    const auto owner = static_cast<Owner>(placement.advertiser);
    if (IsLost(placement.state)) {
      holdings.Strike(placement.user);
    } else if (const auto place = holdings.Take(owner, placement.user)) {
      kept_.push_back({owner, *place});
    }
  }
  PerAdvertiser<Loss> losses = LossesOf(books);
  PerAdvertiser<int64_t> room = books.Room();
  PerAdvertiser<uint32_t> passed(room.size());  // no seed before this can come free
  std::vector<AdvertiserIndex> waiting(served.begin(), served.end());
  std::ranges::stable_sort(waiting, {}, [&](AdvertiserIndex each) { return losses[each].first; });
  while (!waiting.empty()) {
    for (const AdvertiserIndex advertiser : std::exchange(waiting, {})) {
      if (losses[advertiser].amount <= 0) continue;
      const auto owner = static_cast<Owner>(advertiser);
      const auto place = holdings.FirstFree(owner, passed[advertiser], room[advertiser]);
      if (!place) {
        short_of_seeds_.push_back(advertiser);
        continue;
      }
      const PlanContent& plan = offer.plans[offer.LadderOf(owner)]->content();
      const int64_t cost = plan.CostAt(*place);
      added_.push_back({owner, holdings.Take(owner, plan.seeds[*place]).value_or(*place)});
      placements_.push_back({.advertiser = advertiser,
                             .user = plan.seeds[*place],
                             .price = offer.priced() ? Micros(cost) : books.terms().money.price,
                             .replacement = true});
      losses[advertiser].amount -= cost;
      room[advertiser] -= cost;
      passed[advertiser] = *place;
      waiting.push_back(advertiser);
    }
  }
}

size_t Replacements::Depth() const {
  size_t depth = 0;
  for (const auto* awards : {&kept_, &added_}) {
    for (const Award& award : *awards) depth = std::max(depth, award.place + size_t{1});
  }
  return depth;
}

std::vector<SampledList> Replacements::SampledLists() const {
  return SampleLayout(offer_, Depth()).lists;
}

Estimate Replacements::Value(const JointSample& sample) {
  const SampleLayout layout(offer_, Depth());
  const CategoryFigures::Additions additions =
      CategoryFigures(offer_, layout, sample).Add(kept_, added_);
  for (size_t i = 0; i < placements_.size(); ++i) placements_[i].added = additions.by_seed[i];
  return additions.total;
}

}  // namespace trueseed
