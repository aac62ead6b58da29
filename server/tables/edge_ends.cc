#include "server/tables/edge_ends.h"

#include <algorithm>

#include "server/base/text.h"
#include "server/tables/headings.h"

namespace trueseed {
namespace {

constexpr size_t kMostCandidates = 24;
constexpr size_t kRowsToTellEnds = 4;
constexpr size_t kManyRows = 30;
constexpr double kClearOverlap = 0.3;
constexpr const char* kAskForEnds = "give --source-column and --target-column";

class EndChooser {
 public:
  explicit EndChooser(const TableEvidence& table) : table_(table) {}

  absl::StatusOr<Ends> Choose(std::vector<size_t> spare, bool wants_values) {
    if (const auto named = FromAndTo(spare)) return *named;
    const Ends first = {spare[0], spare[1]};
    third_is_value_ = wants_values && spare.size() == 3 && table_.header.empty();
    const bool one_kind = TopicAt(first[0]) == TopicAt(first[1]) && Shares(first) &&
                          TopicAt(first[0]) != Topic::kTime && !At(first[0]).holds_dates();
    std::erase_if(spare, [&](size_t i) { return CannotBeEnd(i) && (!one_kind || i > first[1]); });
    if (spare.size() < 2) return first;
    spare.resize(std::min(spare.size(), kMostCandidates));
    Ends best = {spare[0], spare[1]};
    for (size_t i = 0; i < spare.size(); ++i) {
      for (size_t j = i + 1; j < spare.size(); ++j) {
        const Ends rival = {spare[i], spare[j]};
        if (Beats(rival, best)) best = rival;
      }
    }
    if (!doubt_ || best[0] != *doubt_) return best;
    return InvalidArgument("{} could be row numbers or ids; {}", table_.Describe(*doubt_),
                           kAskForEnds);
  }

 private:
  const ColumnProfile& At(size_t i) const { return table_.columns[i]; }
  Topic TopicAt(size_t i) const { return TopicOf(table_.HeadingOf(i)); }
  bool Counts(size_t i) const { return At(i).consecutive && At(i).filled >= kRowsToTellEnds; }
  bool Shares(Ends ends) const { return Shared(At(ends[0]), At(ends[1])) > 0; }
  bool Alike(Ends ends) const { return AreAlike(At(ends[0]), At(ends[1])); }
  double OverlapOf(Ends ends) const { return Overlap(At(ends[0]), At(ends[1])); }

  std::optional<Ends> FromAndTo(std::span<const size_t> spare) const {
    spare = spare.first(table_.header.empty() ? 0 : std::min(spare.size(), 4 * kMostCandidates));
    for (const size_t from : spare) {
      for (const size_t to : spare) {
        if (AreFromAndTo(table_.HeadingOf(from), table_.HeadingOf(to)) && !At(from).holds_dates() &&
            !At(from).holds_fractions())
          return Ends{std::min(from, to), std::max(from, to)};
      }
    }
    return std::nullopt;
  }

  bool CannotBeEnd(size_t i) const {
    const Topic topic = TopicAt(i);
    const bool users =
        topic == Topic::kUser || (i < 2 && At(0).holds_fractions() && At(1).holds_fractions());
    return At(i).holds_dates() || At(i).holds_truths() || (At(i).holds_fractions() && !users) ||
           topic == Topic::kTime || topic == Topic::kOther;
  }

  bool Beats(Ends rival, Ends holder) {
    const bool named = TopicAt(rival[0]) == Topic::kUser && TopicAt(rival[1]) == Topic::kUser;
    const bool both_numbers = At(rival[0]).holds_integers() && At(rival[1]).holds_integers();
    if (rival == holder || !(Alike(rival) || (named && both_numbers))) return false;
    if (At(rival[0]).fingerprint == At(rival[1]).fingerprint ||
        At(rival[0]).values.size() + At(rival[1]).values.size() < 3)
      return false;
    if (!named && (Counts(rival[0]) || Counts(rival[1]))) return false;
    if (Counts(holder[0]) && Counts(holder[1]) && Shares(rival)) return true;
    return std::ranges::all_of(holder, [&](size_t i) {
      if (i == rival[0] || i == rival[1]) return true;
      if (named && TopicAt(i) != Topic::kUser)
        return !Shares(holder) || Shares(rival) || TopicAt(i) == Topic::kRowKey;
      if (named && !Alike(holder)) return true;
      return IsStranger(i, rival, holder) ||
             ((i < rival[0] || TopicAt(i) == Topic::kRowKey) && IsRowNumber(i, rival, holder));
    });
  }

  // It has nothing in common with the other columns, and is of another kind.
  bool IsStranger(size_t i, Ends rival, Ends holder) const {
    const ColumnProfile& column = At(i);
    if (Shares(holder) || Shares({i, rival[0]}) || Shares({i, rival[1]})) return false;
    const bool unlike = !Alike({i, rival[0]}) && !Alike({i, rival[1]});
    const bool varied =
        column.filled >= kRowsToTellEnds && 2 * column.values.size() >= column.filled;
    const bool long_numbers = column.holds_integers() && column.shortest >= 8 && varied;
    if (Alike(holder) && !column.holds_numbers() && At(rival[0]).holds_numbers()) return false;
    if (Shared(At(rival[0]), At(rival[1])) < 2)
      return unlike && (long_numbers || (varied && !Alike(holder)));
    if (column.holds_integers())
      return unlike ? column.values.size() > 1 || !Alike(holder)
                    : long_numbers && column.is_unique();
    const bool categories =
        kRowsToTellEnds * column.values.size() <= column.filled + kRowsToTellEnds;
    return unlike || categories || (column.is_unique() && column.filled >= 2 * kRowsToTellEnds);
  }

  // Small ids overlap with row numbers too, but less than with each other.
  bool IsRowNumber(size_t i, Ends rival, Ends holder) {
    const ColumnProfile& column = At(i);
    const bool keyed = TopicAt(i) == Topic::kRowKey && column.is_unique();
    if (!keyed && (!column.counts_up || column.filled < kRowsToTellEnds)) return false;
    if (!At(rival[0]).holds_integers()) return !Shares(holder);
    if (third_is_value_ || TopicAt(i) == Topic::kUser) return false;
    if (!Shares(holder) && Shares(rival) &&
        (keyed || column.consecutive || OverlapOf(rival) > kClearOverlap))
      return true;
    const auto [low, high] = std::minmax(At(rival[0]).largest, At(rival[1]).largest);
    if (column.consecutive && column.filled >= kManyRows && low > high - high / 4) return true;
    const double theirs = OverlapOf(rival);
    const double ours = OverlapOf(holder);
    if (theirs > 1.25 * ours) return keyed || column.consecutive;
    if (theirs >= ours && theirs > 0 && (keyed || column.consecutive)) doubt_ = i;
    return false;
  }

  const TableEvidence& table_;
  bool third_is_value_ = false;
  std::optional<size_t> doubt_;
};

}  // namespace

std::string TableEvidence::Describe(size_t column) const {
  const std::string heading = HeadingOf(column);
  return fmt::format("column {}{}", column + 1,
                     heading.empty() ? "" : " (" + Quoted(heading) + ")");
}

absl::StatusOr<Ends> ChooseEnds(const TableEvidence& table, const std::vector<size_t>& spare,
                                bool wants_values) {
  return EndChooser(table).Choose(spare, wants_values);
}

absl::Status CheckEnds(const TableEvidence& table, Ends ends) {
  if (std::ranges::max(ends) >= table.columns.size()) return absl::OkStatus();
  const ColumnProfile& one = table.columns[ends[0]];
  const ColumnProfile& other = table.columns[ends[1]];
  if (one.filled == 0 || other.filled == 0) return absl::OkStatus();
  for (const size_t end : ends) {
    if (table.columns[end].holds_dates() && (Shared(one, other) == 0 || table.columns.size() > 2))
      return InvalidArgument("{} holds dates, not ids; {}", table.Describe(end), kAskForEnds);
  }
  if (Shared(one, other) > 0 || std::min(one.filled, other.filled) < kRowsToTellEnds)
    return absl::OkStatus();
  const auto is = [&](size_t end, Topic topic) { return TopicOf(table.HeadingOf(end)) == topic; };
  const bool users = is(ends[0], Topic::kUser) && is(ends[1], Topic::kUser);
  const bool unlike = one.holds_numbers() != other.holds_numbers() ||
                      one.holds_fractions() != other.holds_fractions();
  const bool no_user = std::ranges::any_of(
      ends, [&](size_t end) { return is(end, Topic::kOther) || is(end, Topic::kTime); });
  const bool lookup =
      one.is_unique() &&
      (unlike || no_user ||
       (is(ends[0], Topic::kRowKey) && Normalized(table.HeadingOf(ends[1])).ends_with("name")));
  if (users || (!lookup && (!unlike || table.columns.size() <= 2))) return absl::OkStatus();
  return InvalidArgument(
      "{} and {} hold different things and share no id, so this is no table of edges; export one "
      "with a column for each end, or {}",
      table.Describe(ends[0]), table.Describe(ends[1]), kAskForEnds);
}

}  // namespace trueseed
