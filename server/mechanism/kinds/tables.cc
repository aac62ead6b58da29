// `table` and `table-paper`, for two advertisers under any adoption rule. table.h has the method.
#include <memory>
#include <utility>

#include "server/mechanism/kinds/kinds.h"
#include "server/mechanism/kinds/ladder_split.h"

namespace trueseed {
namespace {

absl::Status CheckTable(std::string_view name, const Situation& situation) {
  if (situation.advertisers == 2) return absl::OkStatus();
  return InvalidArgument("mechanism {} takes exactly two advertisers, not {}; use auto", name,
                         situation.advertisers);
}

template <SplitRule kRule>
MechanismOrError CreateTable(Offer offer) {
  RETURN_IF_ERROR(CheckLadderSuffices(offer));
  if (const int64_t total = SumOf(offer.limits); total > kMaxTableTotal) {
    return InvalidArgument(
        "the {} add up to {}, and mechanism {} takes {} at most; lower them, or use mechanism "
        "lottery with adoption wave, distance or arrival",
        offer.limits_word(), total, offer.mechanism, kMaxTableTotal);
  }
  return std::make_unique<LadderSplit>(std::move(offer), kRule);
}

}  // namespace

constinit const MechanismKind kTableKind = {
    {.sells_prefix = true}, CheckTable, CreateTable<SplitRule::kTable>};
constinit const MechanismKind kPaperTableKind = {
    {.sells_prefix = true}, CheckTable, CreateTable<SplitRule::kTablePaper>};

}  // namespace trueseed
