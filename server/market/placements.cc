#include "server/market/placements.h"

#include <absl/strings/escaping.h>
#include <absl/strings/numbers.h>

#include <set>

#include "server/market/advertiser_view.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/market/round_warnings.h"
#include "server/sale/replacement.h"
#include "server/wire/placement_messages.h"
#include "server/wire/round_messages.h"

namespace trueseed {
namespace {

absl::Status CheckNotSettled(const std::string& round, const BookTally& tally) {
  if (!tally.has_settlement()) return absl::OkStatus();
  return WithReason(
      "ROUND_SETTLED",
      FailedPrecondition("round {} is settled, and takes no more changes", Quoted(round)));
}

// A token counts only the placements that its holder may see, so it tells nothing of the others.
absl::StatusOr<size_t> PlacementsBefore(const std::string& token, const std::string& list) {
  std::string text;
  size_t count = 0;
  if (token.empty() || (absl::WebSafeBase64Unescape(token, &text) && text.starts_with(list) &&
                        absl::SimpleAtoi(text.substr(list.size()), &count)))
    return count;
  return BadPageToken();
}

}  // namespace

absl::StatusOr<Placements::Snapshot> Placements::Find(const Caller& caller,
                                                      const std::string& name) {
  constexpr size_t kMostKept = 8;
  Snapshot snapshot;
  ASSIGN_OR_RETURN(snapshot.record, views_.FindShared(caller, name));
  const v1::Round& round = snapshot.round();
  RETURN_IF_ERROR(CheckClosed(round));
  ASSIGN_OR_RETURN(snapshot.tally, FindTally(context_.store, name));
  const auto load = [&]() -> absl::StatusOr<Cache<Books>::Handle> {
    ASSIGN_OR_RETURN(Books books, LoadBooks(context_.store, round, snapshot.tally));
    if (books_.size() >= kMostKept) books_.EvictOne();
    return std::make_shared<const Books>(std::move(books));
  };
  ASSIGN_OR_RETURN(snapshot.books, books_.Get(fmt::format("{}/{}/{}", name, round.commitment(),
                                                          snapshot.tally.entry_count()),
                                              load));
  return snapshot;
}

absl::Status Placements::Enter(BookEntry entry, Snapshot& snapshot, Change& change) {
  const v1::Round& round = snapshot.round();
  RETURN_IF_ERROR(CheckNotSettled(round.name(), snapshot.tally));
  News news = {entry.replacements.empty() ? "placements.marked" : "placements.replaced",
               ObjectName("round", round.name())};
  const auto concerns = [&](const Placement& placement) {
    news.advertisers.push_back(snapshot.books->terms().accounts[placement.advertiser].name);
  };
  for (const size_t number : entry.marked) concerns(snapshot.books->placements()[number]);
  std::ranges::for_each(entry.replacements, concerns);
  if (!entry.empty()) change.Tell(std::move(news));
  entry.time = NextEntryTime(round, snapshot.tally);
  ASSIGN_OR_RETURN(Books books,
                   PutEntry(round, *snapshot.books, entry, snapshot.tally, change.batch));
  snapshot.books = std::make_shared<const Books>(std::move(books));
  change.batch.Put(keys::kBooks + round.name(), snapshot.tally);
  change.committed = [this, name = round.name()] { books_.ErasePrefix(name + "/"); };
  return absl::OkStatus();
}

absl::StatusOr<v1::ListPlacementsResponse> Placements::List(
    const Call& call, const v1::ListPlacementsRequest& request) {
  ASSIGN_OR_RETURN(const Snapshot snapshot, Find(call.caller, request.round()));
  ASSIGN_OR_RETURN(const std::string advertiser, Subject(call.caller, request.advertiser()));
  const Books& books = *snapshot.books;
  std::optional<AdvertiserIndex> only;
  if (!advertiser.empty()) {
    ASSIGN_OR_RETURN(only, books.FindAdvertiser(advertiser));
  }
  if (request.state() != v1::Placement::STATE_UNSPECIFIED)
    RETURN_IF_ERROR(FromMessage("state", request.state()).status());
  ASSIGN_OR_RETURN(const size_t size, PageSize(request.page_size()));
  const std::string list = fmt::format("placement/{}/{}/", request.round(), advertiser);
  ASSIGN_OR_RETURN(const size_t before, PlacementsBefore(request.page_token(), list));
  v1::ListPlacementsResponse response;
  response.set_currency(snapshot.round().currency());
  size_t seen = 0;
  for (const Placement& placement : books.placements()) {
    if ((only && placement.advertiser != *only) || seen++ < before) continue;
    if (request.state() != v1::Placement::STATE_UNSPECIFIED &&
        static_cast<int>(placement.state) != request.state())
      continue;
    if (std::cmp_equal(response.placements_size(), size)) {
      response.set_next_page_token(absl::WebSafeBase64Escape(list + std::to_string(seen - 1)));
      break;
    }
    const v1::Placement exact = ToMessage(books, placement);
    *response.add_placements() = call.caller.is_operator() ? exact : AdvertiserView(exact);
  }
  return response;
}

absl::StatusOr<v1::MarkPlacementsResponse> Placements::Mark(
    const Call& call, const v1::MarkPlacementsRequest& request) {
  return context_.ledger.Once<v1::MarkPlacementsResponse>(
      call.caller, request, keys::Round(request.round()),
      [&](Change& change, v1::MarkPlacementsResponse& response) {
        ASSIGN_OR_RETURN(Snapshot snapshot, Find(call.caller, request.round()));
        ASSIGN_OR_RETURN(MarkRequest marks, FromMessage(request));
        marks.correct |= snapshot.tally.has_settlement();  // which is then the better reason
        ASSIGN_OR_RETURN(const std::vector<size_t> named, snapshot.books->Select(marks));
        BookEntry entry = {.state = marks.state};
        std::ranges::copy_if(named, std::back_inserter(entry.marked), [&](size_t number) {
          return snapshot.books->placements()[number].state != marks.state;
        });
        response.set_changed_count(static_cast<int>(entry.marked.size()));
        response.set_currency(snapshot.round().currency());
        if (!entry.empty()) RETURN_IF_ERROR(Enter(std::move(entry), snapshot, change));
        const Books& books = *snapshot.books;
        for (const size_t number : named)
          *response.add_placements() = ToMessage(books, books.placements()[number]);
        return absl::OkStatus();
      });
}

absl::StatusOr<Placements::Proposal> Placements::Propose(
    const Call& call, const v1::ReplacePlacementsRequest& request) {
  Proposal proposal;
  ASSIGN_OR_RETURN(proposal.base, Find(call.caller, request.round()));
  const v1::Round& round = proposal.base.round();
  const Books& books = *proposal.base.books;
  RETURN_IF_ERROR(CheckNotSettled(round.name(), proposal.base.tally));
  if (!request.advertiser().empty())
    RETURN_IF_ERROR(books.FindAdvertiser(request.advertiser()).status());
  std::set<AdvertiserIndex> losers;
  for (const Placement& placement : books.placements()) {
    if (IsLost(placement.state)) losers.insert(placement.advertiser);
  }
  std::vector<AdvertiserIndex> served;
  std::vector<std::string> disabled;
  for (const AdvertiserIndex loser : losers) {
    const std::string& name = books.terms().accounts[loser].name;
    if (!request.advertiser().empty() && name != request.advertiser()) continue;
    ASSIGN_OR_RETURN(const auto account, accounts_.Stored(name));
    account.advertiser().disabled() ? disabled.push_back(name) : served.push_back(loser);
  }
  v1::ReplacePlacementsResponse& response = proposal.response;
  response.set_currency(round.currency());
  if (!disabled.empty())
    response.add_warnings(fmt::format("a disabled advertiser gets none: {}", QuotedFew(disabled)));
  ASSIGN_OR_RETURN(const LoadedSale loaded, sales_.Unsampled(round));
  ASSIGN_OR_RETURN(const auto gone, RemovedSeeds(round, loaded.plans, graphs_));
  Replacements replacements(loaded.sale.offer(), books, served, gone);
  std::vector<std::string> lacking;
  for (const AdvertiserIndex each : replacements.short_of_seeds())
    lacking.push_back(books.terms().accounts[each].name);
  if (!lacking.empty()) {
    response.add_warnings(fmt::format(
        "not all that was lost could be replaced for {}: no seed is left that the round's terms "
        "allow{}, so the rest stays a credit",
        QuotedFew(lacking), round.costs() ? " at a price within the report" : ""));
  }
  if (replacements.placements().empty()) return proposal;
  constexpr double kPrecision = 0.005;  // of the whole reach, of which these are a small part
  ASSIGN_OR_RETURN(const auto sample,
                   sales_.SampleOf(loaded, replacements.SampledLists(), kPrecision, call.stop));
  const Estimate added = replacements.Value(*sample);
  response.set_added_reach(added.reach);
  response.set_added_reach_margin(added.margin);
  proposal.placements = replacements.placements();
  return proposal;
}

absl::StatusOr<v1::ReplacePlacementsResponse> Placements::Replace(
    const Call& call, const v1::ReplacePlacementsRequest& request) {
  if (!request.validate_only()) return RetryAborted([&] { return TryToReplace(call, request); });
  ASSIGN_OR_RETURN(Proposal proposal, Propose(call, request));
  for (const Placement& placement : proposal.placements)
    *proposal.response.add_placements() = ToMessage(*proposal.base.books, placement);
  return std::move(proposal.response);
}

// ABORTED if the books changed while the replacements were chosen and valued.
absl::StatusOr<v1::ReplacePlacementsResponse> Placements::TryToReplace(
    const Call& call, const v1::ReplacePlacementsRequest& request) {
  const auto proposal = Propose(call, request);  // its error waits until the request proves new
  return context_.ledger.Once<v1::ReplacePlacementsResponse>(
      call.caller, request, keys::Round(request.round()),
      [&](Change& change, v1::ReplacePlacementsResponse& response) {
        RETURN_IF_ERROR(proposal.status());
        ASSIGN_OR_RETURN(Snapshot now, Find(call.caller, request.round()));
        if (now.round().commitment() != proposal->base.round().commitment() ||
            now.tally.entry_count() != proposal->base.tally.entry_count()) {
          return Aborted("the placements of round {} changed meanwhile; try again",
                         Quoted(request.round()));
        }
        response = proposal->response;
        if (proposal->placements.empty()) return absl::OkStatus();
        RETURN_IF_ERROR(Enter({.replacements = proposal->placements}, now, change));
        for (const Placement& placement : now.books->placements().last(proposal->placements.size()))
          *response.add_placements() = ToMessage(*now.books, placement);
        return absl::OkStatus();
      });
}

absl::StatusOr<v1::Round> Placements::Settle(const Call& call,
                                             const v1::SettleRoundRequest& request) {
  const v1::Placement::State rest = request.rest();
  const bool ends_rest = rest != v1::Placement::STATE_UNSPECIFIED;
  if (ends_rest && rest != v1::Placement::STATE_DELIVERED && rest != v1::Placement::STATE_FAILED)
    return InvalidArgument("rest must be delivered or failed");
  return context_.ledger.Once<v1::Round>(
      call.caller, request, keys::Round(request.name()), [&](Change& change, v1::Round& round) {
        ASSIGN_OR_RETURN(Snapshot snapshot, Find(call.caller, request.name()));
        round = snapshot.round();
        BookTally& tally = snapshot.tally;
        if (!tally.has_settlement()) {
          BookEntry entry = {.marked = snapshot.books->NotEnded()};
          if (!entry.empty() && !ends_rest) {
            return WithReason(
                "PLACEMENTS_OPEN",
                FailedPrecondition("round {} has placements that have not ended: {} of them; mark "
                                   "them, or give --rest delivered or --rest failed",
                                   Quoted(round.name()), entry.marked.size()));
          }
          if (ends_rest) entry.state = static_cast<PlacementState>(rest);
          RETURN_IF_ERROR(Enter(std::move(entry), snapshot, change));
          ASSIGN_OR_RETURN(const Balance balance, snapshot.books->Settle());
          *tally.mutable_settlement() = ToMessage(balance, InstantOf(tally.last_entry_time()));
          change.batch.Put(keys::kBooks + round.name(), tally);
          change.Tell(NewsOfRound("round.settled", round));
        }
        *round.mutable_settlement() = tally.settlement();
        return absl::OkStatus();
      });
}

Placements::Counts Placements::Count() const {
  Counts counts;
  const auto tallies = context_.store.ScanRecords<BookTally>(keys::kBooks);
  if (!tallies.ok()) return counts;
  for (const BookTally& tally : *tallies) {
    if (!tally.has_settlement()) ++counts.unsettled_rounds;
    for (int i = 0; i < std::min<int>(tally.placement_counts_size(), v1::Placement::State_MAX); ++i)
      counts.by_state.at(i + 1) += tally.placement_counts(i);
  }
  return counts;
}

absl::Status Placements::TallyOldRounds(const StopCheck& stop) {
  if (tallied_) return absl::OkStatus();
  RETURN_IF_ERROR(ForEachRow(context_.store, keys::kRounds, stop, [&](const Row& row) {
    const std::string key = keys::kBooks + row.suffix;
    ASSIGN_OR_RETURN(const auto known, context_.store.Find<BookTally>(key));
    if (known) return absl::OkStatus();
    return context_.ledger.Apply(keys::Round(row.suffix), [&](Change& change) {
      ASSIGN_OR_RETURN(const auto record,
                       context_.store.Find<storage::v1::RoundRecord>(keys::Round(row.suffix)));
      ASSIGN_OR_RETURN(const auto tally, context_.store.Find<BookTally>(key));
      if (!tally && record && record->round().state() == v1::Round::STATE_CLOSED)
        PutOpeningTally(record->round(), change.batch);
      return absl::OkStatus();
    });
  }));
  tallied_ = true;
  return absl::OkStatus();
}

}  // namespace trueseed
