// The columns of any table but one of edges. Each role goes to the column that stands highest for
// it, once the rows and the graph have had their say.

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <map>

#include "server/base/text.h"
#include "server/tables/headings.h"
#include "server/tables/id_cell.h"
#include "server/tables/placing.h"
#include "server/tables/standing.h"
#include "server/tables/time_cell.h"

namespace trueseed {
namespace {

using Field = std::map<size_t, Standing>;  // the columns that are still in the running for a role

Standing Best(const Field& field) {
  Standing best = Standing::kRuledOut;
  for (const auto& [position, standing] : field) best = std::max(best, standing);
  return best;
}

std::vector<size_t> AtLeast(const Field& field, Standing least) {
  std::vector<size_t> positions;
  for (const auto& [position, standing] : field) {
    if (standing >= least) positions.push_back(position);
  }
  return positions;
}

// Takes out the columns that fail, unless all do.
template <typename Test>
void Prefer(std::vector<size_t>& positions, Test test) {
  if (positions.size() > 1 && std::ranges::any_of(positions, test))
    std::erase_if(positions, std::not_fn(test));
}

std::string_view CellAt(const SampleRow& row, size_t position) {
  return position < row.fields.size() ? std::string_view(row.fields[position]) : "";
}

class RolePlacer {
 public:
  explicit RolePlacer(Placing& placing) : placing_(placing), table_(placing.table) {}

  absl::Status Run() {
    for (const bool users : {true, false}) {
      for (size_t i = 0; i < columns().size(); ++i) {
        if (IsOpen(i) && IsUser(i) == users) RETURN_IF_ERROR(PlaceByEvidence(i));
      }
    }
    PassOverRowNumbers();
    for (size_t i = 0; i < columns().size(); ++i) {
      if (IsOpen(i) && !columns()[i].numeric()) RETURN_IF_ERROR(PlaceByExclusion(i));
    }
    const std::vector<size_t> before = placing_.positions;
    RETURN_IF_ERROR(placing_.PlaceInOrder());
    for (size_t i = 0; i < columns().size(); ++i) {
      const size_t position = placing_.positions[i];
      if (before[i] == kUnfound && position < table_.header.size() && !columns()[i].numeric() &&
          Judge(i, position) < Standing::kPossible && !IsUser(i))
        NoteTaken(columns()[i], position);
    }
    return absl::OkStatus();
  }

 private:
  const std::vector<Column>& columns() const { return placing_.shape.columns; }
  bool IsOpen(size_t column) const { return placing_.positions[column] == kUnfound; }
  bool IsUser(size_t column) const { return columns()[column].holds == Column::Holds::kNodes; }
  const ColumnProfile& CellsAt(size_t position) const { return table_.columns[position]; }

  Standing Judge(size_t column, size_t position) const {
    const auto [entry, fresh] = standings_.try_emplace({column, position});
    if (fresh)
      entry->second = StandingOf(columns()[column], table_.HeadingOf(position), CellsAt(position));
    return entry->second;
  }

  // The spare columns, but for those that another open role has a better claim to.
  Field FieldOf(size_t column) const {
    Field field;
    for (const size_t position : placing_.Spare()) {
      const Standing standing = Judge(column, position);
      bool claimed = false;
      for (size_t other = 0; other < columns().size(); ++other) {
        const Standing theirs =
            other != column && IsOpen(other) ? Judge(other, position) : standing;
        claimed = claimed || (theirs > standing && theirs >= Standing::kFaint);
      }
      if (!claimed && standing != Standing::kRuledOut) field[position] = standing;
    }
    return field;
  }

  // Where a role is, or else where its heading alone puts it.
  size_t Likely(Role role) const {
    const size_t column = std::ranges::find(columns(), role, &Column::role) - columns().begin();
    if (column == columns().size()) return kUnfound;
    if (!IsOpen(column)) return placing_.positions[column];
    const Field field = FieldOf(column);
    return Best(field) >= Standing::kFaint ? AtLeast(field, Best(field))[0] : kUnfound;
  }

  // Whether the rows with one `key` always agree on `position`, where at least `least` of them
  // differ from the first in `other`. With no such column, any difference counts.
  bool IsFixedBy(size_t position, size_t key, size_t other, int least) const {
    absl::flat_hash_map<std::string, const SampleRow*> first;
    int agreeing = 0;
    for (const SampleRow& row : placing_.data) {
      const std::string_view value = CellAt(row, key);
      if (value.empty() || IsMissing(value)) continue;
      const SampleRow& earlier = *first.try_emplace(std::string(value), &row).first->second;
      if (CellAt(earlier, position) != CellAt(row, position)) return false;
      agreeing +=
          static_cast<int>(other == kUnfound ? earlier.fields != row.fields
                                             : CellAt(earlier, other) != CellAt(row, other));
    }
    return agreeing >= least;
  }

  // A post's author is the same in all of its rows, and so is the day that a user signed up.
  void DropAttributes(Role role, Field& field) const {
    std::vector<size_t> backed = AtLeast(field, Standing::kFaint);
    if (backed.size() < 2 || (role != Role::kAdopter && role != Role::kTime)) return;
    const size_t campaign = Likely(Role::kCampaign);
    const size_t user = role == Role::kTime ? Likely(Role::kAdopter) : kUnfound;
    Prefer(backed, [&](size_t i) {
      return !IsFixedBy(i, campaign, user, 2) && !IsFixedBy(i, user, campaign, 2);
    });
    std::erase_if(field, [&](auto& entry) { return std::ranges::count(backed, entry.first) == 0; });
  }

  // A message's envelope has a topic and a time of its own, outside the object that has the user.
  void OpenEnvelope(Field& field) const {
    const std::string user = table_.HeadingOf(Likely(Role::kAdopter));
    const std::string holder = std::string(HolderOf(user)) + '.';
    Field inside = field;
    std::erase_if(inside,
                  [&](auto& entry) { return !table_.HeadingOf(entry.first).starts_with(holder); });
    if (Best(inside) < Standing::kPlausible) return;
    if (Best(inside) == Best(field)) field = inside;
    for (auto& [position, standing] : field) standing = std::min(standing, Best(inside));
  }

  // Takes out the columns whose ids the graph lacks. True if it vouches for the rest.
  absl::StatusOr<bool> AskGraph(size_t column, Field& field) const {
    constexpr double kByChance = 0.05;  // of the best column's share, as row numbers may have
    const std::vector<size_t> backed = AtLeast(field, Standing::kFaint);
    const bool certain = backed.size() == 1 && TopicOf(table_.HeadingOf(backed[0])) == Topic::kUser;
    const bool by_order = table_.header.empty() && columns()[column].role != Role::kAdopter;
    if (field.size() < 2 || certain || by_order) return false;
    ASSIGN_OR_RETURN(const auto shares, SharesInGraph(field));
    double best = 0;
    for (const size_t i : backed) best = std::max(best, shares.at(i));
    const bool users_missed = best == 0 && std::ranges::any_of(backed, [&](size_t i) {
                                return TopicOf(table_.HeadingOf(i)) == Topic::kUser;
                              });
    if (users_missed) return false;
    Field kept = field;
    std::erase_if(kept, [&](auto& entry) {
      const auto [i, standing] = entry;
      if (best > 0) return standing < Standing::kFaint || shares.at(i) <= kByChance * best;
      return shares.at(i) == 0 || standing < Standing::kPossible || CellsAt(i).values.size() < 3;
    });
    if (kept.empty() || (best == 0 && (kept.size() > 1 || shares.at(kept.begin()->first) < 0.5)))
      return false;
    field = kept;
    return true;
  }

  absl::StatusOr<std::map<size_t, double>> SharesInGraph(const Field& field) const {
    const auto ids_at = [&](size_t position) {
      std::vector<std::string> ids;
      for (const std::string& cell : CellsAt(position).values)
        ids.push_back(cell.substr(cell.starts_with('\'') ? 1 : 0));
      return ids;
    };
    std::vector<std::string> all;
    for (const auto& [position, standing] : field)
      std::ranges::move(ids_at(position), std::back_inserter(all));
    absl::flat_hash_set<std::string> nodes;
    const auto& is_node = placing_.shape.is_node;
    if (!is_node && placing_.options.find_nodes) {
      ASSIGN_OR_RETURN(const Cells found, placing_.options.find_nodes(all));
      nodes.insert(found.begin(), found.end());
    }
    std::map<size_t, double> shares;
    for (const auto& [position, standing] : field) {
      const std::vector<std::string> ids = ids_at(position);
      const auto found = std::ranges::count_if(
          ids, [&](auto& id) { return is_node ? is_node(id) : nodes.contains(id); });
      shares[position] =
          static_cast<double>(found) / std::max(1.0, static_cast<double>(ids.size()));
    }
    return shares;
  }

  // Whether `other` only says more about the user whose key is at `key`, as an email does.
  bool Describes(size_t other, size_t key) const {
    const std::string heading = table_.HeadingOf(other);
    const bool bare = Normalized(table_.HeadingOf(key)) == "id";
    return IsKeyHeading(table_.HeadingOf(key)) && !IsKeyHeading(heading) &&
           !(bare && CellsAt(key).holds_row_numbers()) &&
           (bare || (key < other && Normalized(heading) != "username"));
  }

  // Whether reading `one` gives all that `other` would.
  bool Covers(Role role, size_t one, size_t other) const {
    if (CellsAt(one).fingerprint == CellsAt(other).fingerprint) return one < other;
    if (role == Role::kNode || role == Role::kAdopter) return Describes(other, one);
    if (role == Role::kTime) return TimesCover(placing_.data, one, other, placing_.options);
    const bool labels = role == Role::kCampaign || role == Role::kAdvertiser;
    if (!labels || !IsFixedBy(one, other, kUnfound, 0) || !IsFixedBy(other, one, kUnfound, 0))
      return false;
    const Cells pair = {table_.HeadingOf(std::min(one, other)),
                        table_.HeadingOf(std::max(one, other))};
    return (FindByName(pair, ColumnFor(role)) == 1) == (one > other);
  }

  std::vector<size_t> Leaders(Role role, const Field& field) const {
    std::vector<size_t> leaders = AtLeast(field, Best(field));
    // That buyer_id is a known word and payer_id is not says little about which of them adopted.
    if (role == Role::kAdopter && Best(field) == Standing::kPlausible &&
        FindByName(table_.header, ColumnFor(role)) != leaders[0])
      leaders = AtLeast(field, Standing::kFaint);
    const auto depth = [&](size_t i) { return HolderOf(table_.HeadingOf(i)).size(); };
    Prefer(leaders, [&](size_t i) { return CellsAt(i).filled > 0; });
    Prefer(leaders, [&](size_t i) { return depth(i) == 0; });
    if (role == Role::kCampaign) {  // an order has one user, and a campaign several
      const size_t user = Likely(Role::kAdopter);
      Prefer(leaders, [&](size_t i) { return !IsFixedBy(user, i, kUnfound, 0); });
    }
    for (size_t i = leaders.size(); i-- > 0;) {
      if (std::ranges::any_of(leaders, [&](size_t one) {
            return one != leaders[i] && Covers(role, one, leaders[i]);
          }))
        leaders.erase(leaders.begin() + static_cast<ptrdiff_t>(i));
    }
    return leaders;
  }

  // Leaves a role open if nothing speaks for any column.
  absl::Status PlaceByEvidence(size_t column) {
    const Role role = columns()[column].role;
    Field field = FieldOf(column);
    DropAttributes(role, field);
    bool confirmed = false;
    if (IsUser(column)) {
      ASSIGN_OR_RETURN(confirmed, AskGraph(column, field));
    } else {
      OpenEnvelope(field);
    }
    if (Best(field) < Standing::kFaint && !confirmed) return absl::OkStatus();
    const std::vector<size_t> leaders = Leaders(role, field);
    if (leaders.size() > 1 && !table_.header.empty())
      return placing_.Refuse(columns()[column], leaders);
    if (leaders.size() > 1 && !CellsAt(leaders[0]).holds_dates()) return absl::OkStatus();
    placing_.positions[column] = leaders[0];
    if (role != Role::kTime) return absl::OkStatus();
    for (const size_t i : placing_.Spare()) {
      if (CellsAt(i).holds_dates()) placing_.passed_over.insert(i);
    }
    return absl::OkStatus();
  }

  // With no header, or with a column for each role and no more, the documented order decides.
  absl::Status PlaceByExclusion(size_t column) {
    const std::vector<size_t> spare = placing_.Spare();
    if (table_.header.empty() ||
        std::ssize(spare) <= placing_.Wanted(false) + placing_.Wanted(true))
      return absl::OkStatus();
    const Column& wanted = columns()[column];
    const Field field = FieldOf(column);
    std::vector<size_t> leaders = Leaders(wanted.role, field);
    if (wanted.role == Role::kNode) {  // a list names each user once, and its key comes first
      Prefer(leaders, [&](size_t i) { return CellsAt(i).is_unique(); });
      Prefer(leaders, [&](size_t i) { return i == spare[0] && !CellsAt(i).holds_row_numbers(); });
    }
    if (leaders.size() != 1) return placing_.Refuse(wanted, leaders.empty() ? spare : leaders);
    if (Best(field) < Standing::kPossible && field.size() > 1)
      return placing_.Refuse(wanted, AtLeast(field, Standing::kUnlikely));
    placing_.positions[column] = leaders[0];
    NoteTaken(wanted, leaders[0]);
    return absl::OkStatus();
  }

  void NoteTaken(const Column& wanted, size_t position) {
    placing_.report.Notice(
        fmt::format("{} is taken for the {}{}", table_.Describe(position), wanted.noun,
                    wanted.flag.empty() ? "" : fmt::format("; {} says otherwise", wanted.flag)));
  }

  // A first column that counts from 0 or 1, and that the table has no need of.
  void PassOverRowNumbers() {
    const TableShape& shape = placing_.shape;
    const std::vector<size_t> spare = placing_.Spare();
    const int ids = placing_.Wanted(false);
    if (ids == 0 || std::ssize(spare) <= ids + placing_.Wanted(true)) return;
    const ColumnProfile& first = CellsAt(spare[0]);
    const bool headed = TopicOf(table_.HeadingOf(spare[0])) == Topic::kRowKey;
    const bool nodes_follow =
        !shape.is_node || std::ranges::all_of(CellsAt(spare[1]).values, shape.is_node);
    const bool could_be_weights = shape.one_column() && CellsAt(spare[1]).holds_numbers();
    if (!first.holds_row_numbers() || !nodes_follow ||
        (!headed && (first.filled < 2 || could_be_weights)))
      return;
    placing_.passed_over.insert(spare[0]);
    placing_.numbered = true;
    placing_.report.Notice(fmt::format("{} is taken for row numbers; {} says otherwise",
                                       table_.Describe(spare[0]), columns()[0].flag));
  }

  Placing& placing_;
  const TableEvidence& table_;
  mutable absl::flat_hash_map<std::pair<size_t, size_t>, Standing> standings_;
};

}  // namespace

absl::Status PlaceRoles(Placing& placing) { return RolePlacer(placing).Run(); }

}  // namespace trueseed
