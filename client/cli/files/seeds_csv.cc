#include "client/cli/files/seeds_csv.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "client/cli/terminal/placement_summary.h"
#include "client/readers/tables/csv_cell.h"
#include "server/wire/round_messages.h"

namespace trueseed {

std::string SeedsCsv(const v1::Round& round) {
  const bool explained = std::ranges::any_of(
      round.assignments(), [](const v1::Assignment& part) { return !part.sold_seeds().empty(); });
  const bool priced =
      !round.fees().empty() || (explained && (round.costs() || round.price_micros() > 0));
  const bool with_reach = explained && !round.pending_figures().reach();
  const bool staggered = round.stagger_seconds() > 0;
  std::string csv = fmt::format("advertiser,node{}{}{}\n", priced ? ",micros" : "",
                                with_reach ? ",reach,reach_margin" : "", staggered ? ",posts" : "");
  for (const v1::Assignment& part : round.assignments()) {
    const std::set<std::string_view> later(part.later_seeds().begin(), part.later_seeds().end());
    for (const v1::SoldSeed& seed : SeedsWithPrices(round, part)) {
      csv += CsvCell(part.advertiser()) + ',' + CsvCell(seed.node());
      if (priced) csv += fmt::format(",{}", seed.price_micros());
      if (with_reach) csv += fmt::format(",{:.6g},{:.3g}", seed.reach(), seed.reach_margin());
      if (staggered) csv += later.contains(seed.node()) ? ",later" : ",now";
      csv += '\n';
    }
  }
  return csv;
}

std::string PlacementsCsv(const v1::ListPlacementsResponse& list) {
  std::string csv = "advertiser,node,micros,state,replacement,update_time\n";
  for (const v1::Placement& each : list.placements()) {
    csv += fmt::format("{},{},{},{},{},{}\n", CsvCell(each.advertiser()), CsvCell(each.node()),
                       each.price_micros(), StateText(each), each.replacement(),
                       Time(each.update_time()));
  }
  return csv;
}

}  // namespace trueseed
