#include "server/tables/table_shape.h"

#include <absl/strings/match.h>

#include <algorithm>

#include "server/tables/headings.h"

namespace trueseed {

Column ColumnFor(Role role, std::string chosen) {
  using enum Column::Holds;
  // clang-format off
  static const std::vector<Column> columns = {
      {Role::kSource, "source", "--source-column", kNodes,
       {"source", "sourceid", "sourcenode", "sourcenodeid", "src", "srcid", "from", "fromid",
        "fromnode", "fromnodeid", "fromuser", "userid1", "startid", "influencer", "sender", "origin"}},
      {Role::kTarget, "target", "--target-column", kNodes,
       {"target", "targetid", "targetnode", "targetnodeid", "dst", "dstid", "dest", "destination",
        "tgt", "to", "toid", "tonode", "tonodeid", "touser", "userid2", "endid", "influenced",
        "receiver", "recipient"}},
      {Role::kProbability, "probability", "--value-column", kNumbers,
       {"probability", "prob", "p", "weight", "value", "strength"}},
      {Role::kStrength, "strength", "--value-column", kNumbers,
       {"strength", "weight", "value", "count", "probability", "prob"}},
      {Role::kNode, "user", "--node-column", kNodes,
       {"node", "nodeid", "nodes", "seed", "seeds", "candidate", "candidates", "user", "userid",
        "users", "id", "vertex", "username", "account", "name", "label", "creator", "creatorid"}},
      {Role::kWeight, "weight", "--weight-column", kNumbers,
       {"weight", "weights", "value", "worth", "score"}},
      {Role::kCost, "cost", "--cost-column", kNumbers,
       {"micros", "costmicros", "pricemicros", "cost", "price", "fee"}},
      {Role::kCurrency, "currency", "", kLabels, {"currency", "currencycode", "ccy"}},
      {Role::kAdvertiser, "advertiser", "--advertiser-column", kLabels,
       {"advertiser", "advertiserid", "advertisername", "advertisers", "brand", "owner", "campaign"}},
      {Role::kArm, "arm", "", kLabels, {"arm", "treatment", "condition", "group"}},
      {Role::kBlock, "block", "", kLabels, {"block", "pair", "stratum", "cluster"}},
      {Role::kCampaign, "campaign", "--campaign-column", kLabels,
       {"campaign", "campaignid", "campaignname", "cascade", "cascadeid", "item", "itemid", "product",
        "productid", "sku", "ad", "adid", "story", "storyid", "post", "postid", "content",
        "contentid", "topic", "hashtag", "url", "movieid", "videoid"}},
      {Role::kAdopter, "user", "--user-column", kNodes,
       {"user", "userid", "node", "nodeid", "uid", "username", "customer", "customerid", "account",
        "accountid", "adopter", "memberid"}},
      {Role::kTime, "time", "--time-column", kTimes,
       {"time", "timestamp", "datetime", "ts", "eventtime", "createdat", "when", "date", "day", "t"}},
      {Role::kFilter, "filter", "--where", kLabels, {}}};
  // clang-format on
  Column column = *std::ranges::find(columns, role, &Column::role);
  column.chosen = std::move(chosen);
  return column;
}

size_t FindByName(const Cells& header, const Column& column) {
  const auto place = [&](auto found) {
    return found == header.end() ? kUnfound : found - header.begin();
  };
  if (!column.chosen.empty() && !column.position) {
    const size_t exact = place(std::ranges::find_if(
        header, [&](auto& cell) { return absl::EqualsIgnoreCase(cell, column.chosen); }));
    const auto typed = [&](auto& cell) {
      return cell.find(':') != std::string::npos && Normalized(cell) == Normalized(column.chosen);
    };
    return exact != kUnfound ? exact : place(std::ranges::find_if(header, typed));
  }
  for (const std::string_view name : column.names) {
    const size_t found = place(std::ranges::find(header, name, Normalized));
    if (found != kUnfound) return found;
  }
  return kUnfound;
}

size_t FindOptional(const Cells& header, Role role) {
  Column column = ColumnFor(role);
  if (role == Role::kWeight) column.names = {column.noun};  // a user's score need be no weight
  return header.size() < 2 ? kUnfound : FindByName(header, column);
}

}  // namespace trueseed
