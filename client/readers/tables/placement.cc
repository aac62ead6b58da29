#include "client/readers/tables/placement.h"

#include <algorithm>

#include "client/readers/tables/edge_ends.h"
#include "client/readers/tables/header.h"
#include "client/readers/tables/headings.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

class Placer {
 public:
  Placer(const TableShape& shape, Rows data, Layout& layout, FileReport& report)
      : shape_(shape),
        data_(data),
        layout_(layout),
        positions_(layout.positions),
        report_(report),
        table_{layout.header, Profile(data, layout.width)} {}

  absl::Status Run(const FileOptions& options) {
    RETURN_IF_ERROR(PlaceNamed());
    if (shape_.has_edges()) RETURN_IF_ERROR(PlaceEnds());
    if (shape_.columns.back().holds == Column::Holds::kTimes) PlaceLogColumns();
    if (!shape_.has_edges()) PassOverRowNumbers();
    RETURN_IF_ERROR(PlaceRest());
    if (!shape_.has_edges() || IsChosen(0) || IsChosen(1)) return absl::OkStatus();
    RETURN_IF_ERROR(CheckEnds(table_, {positions_[0], positions_[1]}));
    if (options.undirected != true) Direct(options.reverse);
    return absl::OkStatus();
  }

 private:
  bool IsChosen(size_t column) const { return !shape_.columns[column].chosen.empty(); }
  bool IsTaken(size_t position) const { return std::ranges::count(positions_, position) > 0; }

  absl::Status PlaceNamed() {
    positions_.assign(shape_.columns.size(), kUnfound);
    for (const bool by_flag : {true, false}) {
      for (size_t i = 0; i < positions_.size(); ++i) {
        if (IsChosen(i) != by_flag) continue;
        const Column& column = shape_.columns[i];
        const size_t position = column.position.value_or(FindByName(layout_.header, column));
        if (by_flag && position == kUnfound) {
          return InvalidArgument(
              "{} is {}, which is neither a header of this file nor a number from 1", column.flag,
              Quoted(column.chosen));
        }
        if (by_flag && IsTaken(position))
          return InvalidArgument("{} names a column that is taken already", column.flag);
        if (!IsTaken(position)) positions_[i] = position;
        layout_.named = layout_.named || by_flag;
      }
    }
    return absl::OkStatus();
  }

  // The columns that hold anything, and are not placed. pandas and R write row labels under an
  // empty heading, and those count only where the table needs them, as a Series' index does.
  std::vector<size_t> Spare() const {
    std::vector<size_t> spare;
    for (size_t i = 0; i < layout_.width; ++i) {
      const bool used = std::ranges::any_of(
          data_, [&](auto& row) { return i < row.fields.size() && !row.fields[i].empty(); });
      if ((used || data_.empty()) && !IsTaken(i) && !passed_over_.contains(i)) spare.push_back(i);
    }
    const auto is_label = [&](size_t i) {
      return i < layout_.header.size() &&
             (layout_.header[i].empty() || layout_.header[i].starts_with("Unnamed: "));
    };
    const int needed = IdsWanted() + (shape_.has_edges() ? 0 : ValuesWanted());
    if (std::ssize(spare) - std::ranges::count_if(spare, is_label) >= needed)
      std::erase_if(spare, is_label);
    return spare;
  }

  int Wanted(bool numeric) const {
    int count = 0;
    for (size_t i = 0; i < positions_.size(); ++i)
      count +=
          static_cast<int>(positions_[i] == kUnfound && shape_.columns[i].numeric() == numeric);
    return count;
  }
  int IdsWanted() const { return Wanted(false); }
  int ValuesWanted() const { return Wanted(true); }

  absl::Status PlaceEnds() {
    if (IdsWanted() == 0) return absl::OkStatus();
    const size_t placed = positions_[0] == kUnfound ? 1 : 0;
    const size_t given = positions_[placed];
    const std::vector<size_t> spare = Spare();
    std::vector<size_t> candidates = spare;
    if (given < layout_.width)
      candidates.insert(std::ranges::upper_bound(candidates, given), given);
    if (candidates.size() < 3) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Ends ends, ChooseEnds(table_, candidates, ValuesWanted() > 0));
    if (given == ends[0] || given == ends[1]) {
      positions_[1 - placed] = given == ends[0] ? ends[1] : ends[0];
    } else if (given == kUnfound || (!IsChosen(placed) && IsApart(given, ends))) {
      std::ranges::copy(ends, positions_.begin());
    } else {
      const auto alike = std::ranges::find_if(ends, [&](size_t end) {
        return given < layout_.width && AreAlike(table_.columns[given], table_.columns[end]);
      });
      if (alike == ends.end()) return absl::OkStatus();
      positions_[1 - placed] = *alike;
    }
    for (const size_t i : spare) {
      if (i < std::max(positions_[0], positions_[1]) && !IsTaken(i)) passed_over_.insert(i);
    }
    if (!passed_over_.empty()) {
      report_.Notice(fmt::format(
          "{} and {} are taken for the ends of an edge; --source-column and --target-column say "
          "otherwise",
          table_.Describe(positions_[0]), table_.Describe(positions_[1])));
    }
    // A value may stand between or before them.
    absl::erase_if(passed_over_, [&](size_t i) { return !IsRowKey(i); });
    return absl::OkStatus();
  }

  // As a tweet's `source`, which names an app, is from its two users.
  bool IsApart(size_t given, Ends ends) const {
    const auto& columns = table_.columns;
    return Shared(columns[ends[0]], columns[ends[1]]) > 0 &&
           Shared(columns[given], columns[ends[0]]) + Shared(columns[given], columns[ends[1]]) == 0;
  }

  bool IsRowKey(size_t i) const {
    const ColumnProfile& column = table_.columns[i];
    return TopicOf(table_.HeadingOf(i)) == Topic::kRowKey ||
           (column.counts_up && column.filled > 2);
  }

  // In a table about nodes, a first column that counts from 0 or 1 and that the table has no need
  // of.
  void PassOverRowNumbers() {
    const std::vector<size_t> spare = Spare();
    if (IdsWanted() == 0 || std::ssize(spare) <= IdsWanted() + ValuesWanted()) return;
    const ColumnProfile& first = table_.columns[spare[0]];
    const bool counts =
        first.consecutive && (first.values.contains("0") || first.values.contains("1"));
    const bool headed = TopicOf(table_.HeadingOf(spare[0])) == Topic::kRowKey;
    const bool nodes_follow =
        !shape_.is_node || std::ranges::all_of(table_.columns[spare[1]].values, shape_.is_node);
    const bool could_be_weights = shape_.one_column() && table_.columns[spare[1]].holds_numbers();
    if (!counts || !nodes_follow || (!headed && (first.filled < 2 || could_be_weights))) return;
    passed_over_.insert(spare[0]);
    layout_.numbered = true;
    report_.Notice(fmt::format("{} is taken for row numbers; {} says otherwise",
                               table_.Describe(spare[0]), shape_.columns[0].flag));
  }

  // A log's time shows in its cells, and its user in the heading.
  void PlaceLogColumns() {
    const auto place = [&](size_t column, auto fits) {
      const std::vector<size_t> spare = Spare();
      const auto found = std::ranges::find_if(spare, fits);
      if (positions_[column] == kUnfound && found != spare.end()) positions_[column] = *found;
    };
    const auto about = [&](Topic topic) {
      return [this, topic](size_t i) { return TopicOf(table_.HeadingOf(i)) == topic; };
    };
    place(2, about(Topic::kTime));
    place(2, [&](size_t i) { return table_.columns[i].holds_dates(); });
    if (positions_[2] == kUnfound &&
        std::ranges::count_if(table_.columns, &ColumnProfile::holds_clock_counts) == 1)
      place(2, [&](size_t i) { return table_.columns[i].holds_clock_counts(); });
    place(1, about(Topic::kUser));
    for (const size_t i : Spare()) {
      if (table_.columns[i].holds_dates()) passed_over_.insert(i);
    }
    if (!layout_.header.empty() && positions_[0] == kUnfound) {
      const std::vector<size_t> spare = Spare();
      const auto repeats =
          std::ranges::find_if(spare, [&](size_t i) { return !table_.columns[i].is_unique(); });
      if (std::ssize(spare) <= IdsWanted() || repeats == spare.end()) return;
      positions_[0] = *repeats;
      report_.Notice(fmt::format("{} is taken for the campaign; {} says otherwise",
                                 table_.Describe(*repeats), shape_.columns[0].flag));
    }
  }

  absl::Status PlaceRest() {
    size_t beyond = layout_.width;
    for (size_t i = 0; i < positions_.size(); ++i) {
      if (positions_[i] != kUnfound) continue;
      std::vector<size_t> spare = Spare();
      if (shape_.columns[i].numeric()) RETURN_IF_ERROR(NarrowValues(shape_.columns[i], spare));
      positions_[i] = spare.empty() ? beyond++ : spare[0];
    }
    return absl::OkStatus();
  }

  // Leaves the column of values first, where no name has found it.
  absl::Status NarrowValues(const Column& column, std::vector<size_t>& spare) {
    const auto is_time = [&](size_t i) {
      return table_.columns[i].holds_dates() || TopicOf(table_.HeadingOf(i)) == Topic::kTime;
    };
    const auto could_be_values = [&](size_t i) {
      const ColumnProfile& cells = table_.columns[i];
      const bool dictionary = !cells.values.empty() && cells.values.begin()->starts_with('{');
      const bool long_ids = cells.holds_integers() && cells.shortest > 15;
      return !is_time(i) && !long_ids && (cells.integers + cells.fractions > 0 || dictionary);
    };
    const auto others = std::ranges::stable_partition(spare, could_be_values);
    if (others.size() < spare.size()) spare.resize(spare.size() - others.size());
    if (spare.empty()) return absl::OkStatus();
    if (is_time(spare[0])) {
      return InvalidArgument("{} holds times, and no column holds values; name one with {}",
                             table_.Describe(spare[0]), column.flag);
    }
    if (!layout_.header.empty() && spare.size() > 1) {
      return InvalidArgument("both {} and {} could hold the values; choose with {}",
                             table_.Describe(spare[0]), table_.Describe(spare[1]), column.flag);
    }
    const bool clock = table_.columns[spare[0]].holds_clock_counts();
    if (clock || !layout_.header.empty()) {
      report_.Notice(fmt::format("{} is taken for the values{}; {} says otherwise",
                                 table_.Describe(spare[0]),
                                 clock ? ", although they look like times" : "", column.flag));
    }
    return absl::OkStatus();
  }

  // --reverse turns the columns round as they stand, so it agrees with a follower table's header.
  void Direct(bool reverse) {
    const std::string first = table_.HeadingOf(positions_[0]);
    const std::string second = table_.HeadingOf(positions_[1]);
    if (SaysInfluences(second, first)) {
      if (!reverse) std::swap(positions_[0], positions_[1]);
      report_.Notice(fmt::format(
          "the header says that {} influences {}, so it is read that way with or without "
          "--reverse; --source-column says otherwise",
          Quoted(second), Quoted(first)));
    } else if (reverse && SaysInfluences(first, second) && !AreFromAndTo(first, second)) {
      report_.Notice(fmt::format("--reverse overrides the header, which says that {} influences {}",
                                 Quoted(first), Quoted(second)));
    }
  }

  const TableShape& shape_;
  const Rows data_;
  Layout& layout_;
  std::vector<size_t>& positions_;
  FileReport& report_;
  const TableEvidence table_;
  absl::flat_hash_set<size_t> passed_over_;
};

}  // namespace

absl::Status Place(const TableShape& shape, Rows data, const FileOptions& options, Layout& layout,
                   FileReport& report) {
  return Placer(shape, data, layout, report).Run(options);
}

}  // namespace trueseed
