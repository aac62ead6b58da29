// The columns of a table of edges.

#include "server/base/text.h"
#include "server/tables/headings.h"
#include "server/tables/placing.h"

namespace trueseed {
namespace {

class EdgePlacer {
 public:
  explicit EdgePlacer(Placing& placing)
      : placing_(placing),
        positions_(placing.positions),
        table_(placing.table),
        report_(placing.report) {}

  absl::Status Run() {
    for (size_t i = 0; i < positions_.size(); ++i) {
      const size_t position = FindByName(table_.header, placing_.shape.columns[i]);
      if (!placing_.IsChosen(i) && !placing_.IsTaken(position)) positions_[i] = position;
    }
    RETURN_IF_ERROR(PlaceEnds());
    RETURN_IF_ERROR(placing_.PlaceInOrder());
    placing_.ends_named = IsNamed(0) && IsNamed(1);
    if (placing_.IsChosen(0) || placing_.IsChosen(1)) return absl::OkStatus();
    RETURN_IF_ERROR(CheckEnds(table_, {positions_[0], positions_[1]}));
    if (placing_.options.undirected != true) Direct(placing_.options.reverse);
    return absl::OkStatus();
  }

 private:
  bool IsNamed(size_t end) const {
    const std::string heading = table_.HeadingOf(positions_[end]);
    return placing_.IsChosen(end) || TopicOf(heading) == Topic::kUser ||
           FindByName({heading}, placing_.shape.columns[end]) == 0;
  }

  absl::Status PlaceEnds() {
    if (placing_.Wanted(false) == 0) return absl::OkStatus();
    const size_t placed = positions_[0] == kUnfound ? 1 : 0;
    const size_t given = positions_[placed];
    const std::vector<size_t> spare = placing_.Spare();
    std::vector<size_t> candidates = spare;
    if (given < placing_.width())
      candidates.insert(std::ranges::upper_bound(candidates, given), given);
    if (candidates.size() < 3) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Ends ends, ChooseEnds(table_, candidates, placing_.Wanted(true) > 0));
    if (given == ends[0] || given == ends[1]) {
      positions_[1 - placed] = given == ends[0] ? ends[1] : ends[0];
    } else if (given == kUnfound || (!placing_.IsChosen(placed) && IsApart(given, ends))) {
      std::ranges::copy(ends, positions_.begin());
    } else {
      const auto alike = std::ranges::find_if(ends, [&](size_t end) {
        return given < placing_.width() && AreAlike(table_.columns[given], table_.columns[end]);
      });
      if (alike == ends.end()) return absl::OkStatus();
      positions_[1 - placed] = *alike;
    }
    for (const size_t i : spare) {
      if (i < std::max(positions_[0], positions_[1]) && !placing_.IsTaken(i))
        placing_.passed_over.insert(i);
    }
    if (!placing_.passed_over.empty()) {
      report_.Notice(fmt::format(
          "{} and {} are taken for the ends of an edge; --source-column and --target-column say "
          "otherwise",
          table_.Describe(positions_[0]), table_.Describe(positions_[1])));
    }
    // A value may stand between or before them.
    absl::erase_if(placing_.passed_over, [&](size_t i) { return !IsRowKey(i); });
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

  Placing& placing_;
  std::vector<size_t>& positions_;
  const TableEvidence& table_;
  FileReport& report_;
};

}  // namespace

absl::Status PlaceEdgeColumns(Placing& placing) { return EdgePlacer(placing).Run(); }

}  // namespace trueseed
