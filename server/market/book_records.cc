#include "server/market/book_records.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <array>
#include <vector>

#include "server/market/plumbing/dated_rows.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/wire/placement_messages.h"
#include "server/wire/round_messages.h"
#include "trueseed/v1/statement.pb.h"

namespace trueseed {
namespace {

using google::protobuf::Timestamp;

storage::v1::BookEntry RecordOf(const BookEntry& entry) {
  storage::v1::BookEntry message;
  *message.mutable_time() = ToMessage(entry.time);
  message.set_state(static_cast<v1::Placement::State>(entry.state));
  for (const size_t number : entry.marked) message.add_marked(static_cast<uint32_t>(number));
  for (const Placement& placement : entry.replacements) {
    auto& added = *message.add_replacements();
    added.set_invitation(static_cast<uint32_t>(placement.advertiser));
    added.set_node(placement.user);
    added.set_price_micros(placement.price.value());
    added.set_added_reach(placement.added.reach);
    added.set_added_reach_margin(placement.added.margin);
  }
  return message;
}

BookEntry EntryOf(const storage::v1::BookEntry& message) {
  BookEntry entry = {InstantOf(message.time()),
                     static_cast<PlacementState>(message.state()),
                     {message.marked().begin(), message.marked().end()}};
  for (const auto& added : message.replacements()) {
    entry.replacements.push_back({.advertiser = AdvertiserIndex{added.invitation()},
                                  .user = added.node(),
                                  .price = Micros(added.price_micros()),
                                  .replacement = true,
                                  .added = {added.added_reach(), added.added_reach_margin()}});
  }
  return entry;
}

// Followed by a line's number.
std::string PayoutsOfEntry(const Timestamp& time, const std::string& round) {
  return fmt::format("{}{} {} ", keys::kPayouts, TimeKey(time), round);
}

void PutPostings(const v1::Round& round, const Books& books, const BookEntry& entry,
                 const Postings& postings, Batch& batch) {
  const Timestamp time = ToMessage(entry.time);
  for (const auto& [advertiser, amount, seeds] : postings.adjustments) {
    v1::Adjustment line;
    line.set_round(round.name());
    line.set_advertiser(books.terms().accounts[advertiser].name);
    line.set_micros(amount.value());
    *line.mutable_time() = time;
    line.set_kind(!entry.replacements.empty() ? v1::Adjustment::KIND_REPLACEMENT
                  : amount.negative()         ? v1::Adjustment::KIND_CREDIT
                                              : v1::Adjustment::KIND_CORRECTION);
    line.set_seed_count(static_cast<int>(seeds.value()));
    line.set_currency(round.currency());
    batch.Put(
        fmt::format("{}{} {}", keys::Adjustments(line.advertiser()), TimeKey(time), round.name()),
        line);
  }
  const std::string prefix = PayoutsOfEntry(time, round.name());
  for (const auto& [number, amount, commission] : postings.payouts) {
    v1::Payout line;
    line.set_node(books.placements()[number].user);
    line.set_round(round.name());
    line.set_micros(amount.value());
    line.set_commission_micros(commission.value());
    *line.mutable_time() = time;
    line.set_currency(round.currency());
    batch.Put(fmt::format("{}{:010}", prefix, number), line);
  }
}

absl::Status MergePayouts(const Store& store, const std::string& prefix, Batch& batch) {
  ASSIGN_OR_RETURN(const std::vector<Row> rows, store.Scan(prefix));
  v1::Payout sum;
  for (const Row& row : rows) {
    ASSIGN_OR_RETURN(v1::Payout line, Store::Parse<v1::Payout>(row.value));
    line.set_micros(line.micros() + sum.micros());
    line.set_commission_micros(line.commission_micros() + sum.commission_micros());
    sum = std::move(line);
    batch.Delete(prefix + row.suffix);
  }
  sum.clear_node();
  if (!rows.empty()) batch.Put(prefix + "sum", sum);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<BookTally> FindTally(const Store& store, const std::string& round) {
  ASSIGN_OR_RETURN(const auto tally, store.Find<BookTally>(keys::kBooks + round));
  return tally.value_or(BookTally());
}

void PutOpeningTally(const v1::Round& round, Batch& batch) {
  uint32_t assigned = 0;
  for (const v1::Assignment& part : round.assignments()) assigned += part.seeds_size();
  BookTally tally;
  tally.add_placement_counts(assigned);
  batch.Put(keys::kBooks + round.name(), tally);
}

absl::StatusOr<Books> LoadBooks(const Store& store, const v1::Round& round,
                                const BookTally& tally) {
  ASSIGN_OR_RETURN(Books books, OpeningBooks(round));
  if (tally.entry_count() == 0) return books;
  ASSIGN_OR_RETURN(const std::vector<Row> rows,
                   store.Scan(keys::BookEntries(round.name()), "", tally.entry_count()));
  if (rows.size() < tally.entry_count()) return Missing("round", round.name());  // just deleted
  for (const Row& row : rows) {
    ASSIGN_OR_RETURN(const auto entry, Store::Parse<storage::v1::BookEntry>(row.value));
    RETURN_IF_ERROR(books.Apply(EntryOf(entry)));
  }
  return books;
}

Instant NextEntryTime(const v1::Round& round, const BookTally& tally) {
  const Timestamp last = std::max(round.end_time(), tally.last_entry_time());
  return InstantOf(
      std::max(Now(), last + google::protobuf::util::TimeUtil::MicrosecondsToDuration(1)));
}

absl::StatusOr<Books> PutEntry(const v1::Round& round, const Books& before, const BookEntry& entry,
                               BookTally& tally, Batch& batch) {
  Books books = before;
  RETURN_IF_ERROR(books.Apply(entry));
  RETURN_IF_ERROR(books.CheckWithinReports());
  batch.Put(fmt::format("{}{:010}", keys::BookEntries(round.name()), tally.entry_count()),
            RecordOf(entry));
  PutPostings(round, books, entry, books.PostingsSince(before, entry), batch);
  tally.set_entry_count(tally.entry_count() + 1);
  *tally.mutable_last_entry_time() = ToMessage(entry.time);
  std::array<uint32_t, v1::Placement::State_MAX> counts = {};
  for (const Placement& placement : books.placements())
    ++counts.at(static_cast<size_t>(placement.state) - 1);
  tally.mutable_placement_counts()->Assign(counts.begin(), counts.end());
  return books;
}

absl::Status DeleteBooks(const Store& store, const std::string& round, Batch& batch) {
  batch.Delete(keys::kBooks + round);
  return ForEachRow(store, keys::BookEntries(round), {}, [&](const Row& row) {
    ASSIGN_OR_RETURN(const auto entry, Store::Parse<storage::v1::BookEntry>(row.value));
    batch.Delete(keys::BookEntries(round) + row.suffix);
    return MergePayouts(store, PayoutsOfEntry(entry.time(), round), batch);
  });
}

}  // namespace trueseed
