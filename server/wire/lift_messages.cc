#include "server/wire/lift_messages.h"

#include <algorithm>
#include <set>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/graph/id_list.h"
#include "server/lift/permutations.h"

namespace trueseed {

absl::Status AdoptionLog::Add(const v1::LogChunk& chunk) {
  constexpr size_t kBytesPerId = 128;
  const int count = chunk.users_size();
  if (chunk.campaigns_size() != count || chunk.micros_size() != count)
    return InvalidArgument("a chunk's campaigns, users and micros differ in length");
  RETURN_IF_ERROR(memory_.Grow(
      2 * chunk.ByteSizeLong() + kBytesPerId * (chunk.campaign_ids_size() + chunk.user_ids_size()),
      "the log"));
  for (const std::string& id : chunk.campaign_ids())
    campaigns_.push_back(&adopters_[one_campaign_ ? "" : id]);
  for (const std::string& id : chunk.user_ids()) {
    RETURN_IF_ERROR(IdList::Validate(id));
    users_.push_back(id);
  }
  for (int row = 0; row < count; ++row, ++rows_) {
    if (chunk.campaigns(row) >= campaigns_.size() || chunk.users(row) >= users_.size())
      return InvalidArgument("row {} names a campaign or a user that was not declared", rows_ + 1);
    if (until_ && chunk.micros(row) >= *until_) {
      ++late_rows_;
    } else {
      campaigns_[chunk.campaigns(row)]->push_back(chunk.users(row));
    }
  }
  return absl::OkStatus();
}

std::map<std::string, uint64_t> AdoptionLog::RowCounts() const {
  std::map<std::string, uint64_t> counts;
  for (const auto& [campaign, rows] : adopters_) counts[campaign] = rows.size();
  return counts;
}

std::vector<std::string> AdoptionLog::Adopters(const std::string& campaign) const {
  std::vector<std::string> ids;
  const auto rows = adopters_.find(campaign);
  if (rows == adopters_.end()) return ids;
  for (const uint32_t user : std::set(rows->second.begin(), rows->second.end()))
    ids.push_back(users_[user]);
  std::ranges::sort(ids);
  ids.erase(std::ranges::unique(ids).begin(), ids.end());
  return ids;
}

absl::StatusOr<TrialDesign> DesignOf(const v1::MeasureLiftRequest::Header& header,
                                     const Graph& graph, size_t& unknown) {
  if (header.members_size() > kMaxPlacements)
    return InvalidArgument("the arms have {} rows; the limit is {}", header.members_size(),
                           kMaxPlacements);
  std::map<std::string, const v1::MeasureLiftRequest::Member*> members;  // so no order shows
  std::map<std::string_view, uint32_t> blocks;
  for (const auto& member : header.members()) {
    const auto& first = *members.try_emplace(member.node(), &member).first->second;
    if (first.seeded() != member.seeded() || first.block() != member.block())
      return InvalidArgument("node {} is in two arms or blocks; list it once",
                             Quoted(member.node()));
  }
  std::vector<std::string> ids;
  ids.reserve(members.size());
  for (const auto& [id, member] : members) ids.push_back(id);
  TrialDesign design;
  for (size_t i = 0; const std::optional<NodeId> user : graph.Find(ids)) {
    const auto& member = *members.at(ids[i++]);
    if (!user) continue;
    const uint32_t block = blocks.try_emplace(member.block(), blocks.size()).first->second;
    design.members.push_back({*user, block, member.seeded()});
    if (member.seeded()) design.posters.push_back(*user);
  }
  unknown = ids.size() - design.members.size();
  if (design.members.empty())
    return InvalidArgument("the graph has none of the {} nodes in the arms", ids.size());
  std::vector<std::set<bool>> arms(blocks.size());
  for (const TrialMember& member : design.members) arms[member.block].insert(member.seeded);
  if (std::ranges::count(arms, 2, &std::set<bool>::size) > 0) return design;
  return InvalidArgument(
      "no block has both a seeded and a held node of the graph, so there is nothing to compare");
}

void SetDesign(const TrialDesign& design, v1::Lift& message) {
  const auto seeded = std::ranges::count(design.members, true, &TrialMember::seeded);
  message.set_seeded_count(static_cast<int>(seeded));
  message.set_held_count(static_cast<int>(std::ssize(design.members) - seeded));
  if (!Permutations(design.members).CanReject())
    message.add_warnings("there are too few seeds to detect any lift");
}

void SetFigures(const Lift& lift, v1::Lift& message) {
  message.set_lift(lift.lift.estimate);
  message.set_low(lift.lift.low);
  message.set_high(lift.lift.high);
  message.set_p_value(lift.p_value);
  message.set_forecast(lift.forecast);
  message.set_scale(lift.scale.estimate);
  message.set_scale_low(lift.scale.low);
  message.set_scale_high(lift.scale.high);
  message.set_adopters(lift.adopters);
  message.set_base_rate(lift.base_rate);
  if (lift.lift.low > 0)
    message.set_micros_per_adopter(static_cast<double>(message.spent_micros()) / message.lift());
  if (!lift.fits) {
    message.add_warnings(
        "the model spreads further than this campaign did, so the lift is rough; try a "
        "plan with --max-hops");
  }
  if (!lift.bounded && message.warnings().empty())
    message.add_warnings("the trial cannot rule out a lift above its interval");
  for (const auto [scale, contrast, variance] : lift.evidence) {
    v1::Lift::Evidence& point = *message.add_evidence();
    point.set_scale(scale);
    point.set_contrast(contrast);
    point.set_variance(variance);
  }
}

std::vector<ScaleEvidence> EvidenceOf(const v1::Lift& message, double graph_scale) {
  std::vector<ScaleEvidence> points;
  for (const v1::Lift::Evidence& point : message.evidence()) {
    points.push_back(
        {point.scale() * message.graph_scale() / graph_scale, point.contrast(), point.variance()});
  }
  return points;
}

}  // namespace trueseed
