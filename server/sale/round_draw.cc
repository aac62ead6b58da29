#include "server/sale/round_draw.h"

#include <utility>

#include "server/base/text.h"
#include "server/mechanism/draw_source.h"
#include "server/mechanism/registry.h"
#include "server/sale/stagger.h"

namespace trueseed {
namespace {

absl::StatusOr<std::vector<AdvertiserIndex>> SendersOf(const RoundTerms& terms,
                                                       const std::vector<RoundReport>& reports) {
  const auto invited = IndexByName(terms.invitations);
  std::vector<AdvertiserIndex> senders;
  for (const RoundReport& report : reports) {
    const auto found = invited.find(report.advertiser);
    if (found == invited.end())
      return Internal("round {} has a report from someone who is not invited", Quoted(terms.name));
    senders.push_back(found->second);
  }
  return senders;
}

void Stagger(const Offer& offer, const std::string& secret, SaleResult& result) {
  PerAdvertiser<std::vector<std::string_view>> own(result.parts.size());
  for (const SoldSeed& seed : result.seeds) own[seed.buyer].push_back(seed.user);
  for (Owner owner = 0; std::vector<std::string_view> & seeds : own) {
    seeds = LaterSeeds(PairSeeds(*offer.plans[offer.LadderOf(owner)], seeds), secret, owner);
    std::ranges::sort(seeds);
    ++owner;
  }
  for (SoldSeed& seed : result.seeds)
    seed.later = std::ranges::binary_search(own[seed.buyer], seed.user);
}

}  // namespace

absl::StatusOr<Sale> AdmitRound(const RoundTerms& terms, std::vector<const ReadyPlan*> plans) {
  RETURN_IF_ERROR(CheckDrawAlgorithm(terms));
  if (!FindDrawAlgorithm(terms.draw_algorithm)->commits_to_terms &&
      (!terms.money.currency.empty() || terms.money.commission_ppm != 0 ||
       terms.stagger_seconds != 0))
    return DataLoss("no round of its draw algorithm has a currency, a commission or a stagger");
  return Sale::Admit({std::move(plans), terms.invitations, terms.mechanism, Use::kDraw,
                      /*limits_are_caps=*/true, terms.draw_algorithm, terms.sharing,
                      terms.money.least});
}

absl::StatusOr<PerAdvertiser<Budget>> CountReports(const RoundTerms& terms,
                                                   const std::vector<RoundReport>& reports) {
  ASSIGN_OR_RETURN(const auto senders, SendersOf(terms, reports));
  PerAdvertiser<Budget> budgets(terms.invitations.size());
  for (size_t i = 0; i < reports.size(); ++i) {
    if (reports[i].voided) continue;
    budgets[senders[i]] =
        CountedAs(terms.money, terms.invitations[senders[i]].limit, reports[i].accepted);
  }
  return budgets;
}

absl::StatusOr<SaleResult> DrawRound(const Sale& sale, const RoundTerms& terms,
                                     const std::vector<RoundReport>& reports,
                                     const std::string& secret, const StopCheck& stop) {
  RETURN_IF_ERROR(CheckDrawAlgorithm(terms));
  const bool separate = FindDrawAlgorithm(terms.draw_algorithm)->separates_streams;
  SecretSource source(separate ? StreamKey(secret, "draw") : secret);
  ASSIGN_OR_RETURN(const auto budgets, CountReports(terms, reports));
  ASSIGN_OR_RETURN(SaleResult result, sale.Draw(budgets, source, stop));
  if (terms.stagger_seconds > 0) Stagger(sale.offer(), secret, result);
  if (terms.money.costs) return result;
  // The sale has checked that nobody has more seeds than its report pays for.
  for (SaleResult::Part& part : result.parts) part.charge = PriceOf(part.seeds, terms.money.price);
  return result;
}

bool KeepsQuotes(const Sale& sale, bool offers_quotes) {
  return offers_quotes && !sale.traits().quotes_cases;
}

absl::StatusOr<ReachBounds> QuoteReports(const Sale& sale, const RoundTerms& terms,
                                         const std::vector<RoundReport>& reports,
                                         const StopCheck& stop) {
  ASSIGN_OR_RETURN(const auto senders, SendersOf(terms, reports));
  ASSIGN_OR_RETURN(const auto budgets, CountReports(terms, reports));
  return sale.QuoteEach(senders, budgets, stop);
}

}  // namespace trueseed
