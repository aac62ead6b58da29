#include "server/market/round_trials.h"

#include <google/protobuf/util/time_util.h>

#include <map>
#include <set>
#include <utility>

#include "server/base/text.h"
#include "server/sale/stagger.h"
#include "server/wire/round_messages.h"

namespace trueseed {

absl::Status CheckStaggered(const v1::Round& round) {
  RETURN_IF_ERROR(CheckClosed(round));
  if (round.stagger_seconds() > 0) return absl::OkStatus();
  return WithReason("NO_STAGGER",
                    FailedPrecondition("round {} was opened without --stagger, so it has no trial",
                                       Quoted(round.name())));
}

int64_t LaterMicros(const v1::Round& round) {
  return google::protobuf::util::TimeUtil::TimestampToMicroseconds(round.end_time()) +
         round.stagger_seconds() * 1'000'000;
}

RoundTrial TrialOf(const v1::Round& round, const Books& books, AdvertiserIndex advertiser,
                   const ReadyPlan& plan, const Graph& graph) {
  std::set<std::pair<AdvertiserIndex, std::string_view>> later;
  for (size_t i = 0; const v1::Assignment& part : round.assignments()) {
    for (const std::string& seed : part.later_seeds()) later.emplace(AdvertiserIndex{i}, seed);
    ++i;
  }
  std::vector<std::string> ids;
  for (const Placement& placement : books.placements()) ids.push_back(placement.user);
  const std::vector<std::optional<NodeId>> users = graph.Find(ids);
  const auto category_of = [&](AdvertiserIndex index) -> const std::string& {
    return round.invitations(static_cast<int>(index)).category();
  };
  RoundTrial trial;
  std::vector<std::string_view> drawn;
  std::map<std::string_view, NodeId> own_users;
  for (size_t i = 0; const Placement& placement : books.placements()) {
    const std::optional<NodeId> user = users[i++];
    if (!user || category_of(placement.advertiser) != category_of(advertiser)) continue;
    const bool own = placement.advertiser == advertiser;
    if (own && !placement.replacement) {
      drawn.push_back(placement.user);
      own_users[placement.user] = *user;
    }
    if (IsLost(placement.state) || later.contains({placement.advertiser, placement.user})) continue;
    (own ? trial.design.posters : trial.design.rivals).push_back(*user);
    if (own) trial.spent += placement.price;
  }
  for (uint32_t block = 0; const SeedPair& pair : PairSeeds(plan, drawn)) {
    for (const std::string_view seed : pair)
      trial.design.members.push_back(
          {own_users.at(seed), block, !later.contains({advertiser, seed})});
    ++block;
  }
  return trial;
}

}  // namespace trueseed
