#include "server/market/tables.h"

#include "server/base/text.h"
#include "server/tables/column_choice.h"
#include "server/tables/id_mender.h"
#include "server/tables/money_cell.h"
#include "server/tables/time_cell.h"

namespace trueseed {
namespace {

constexpr int kMostSampleRows = 1000;
constexpr int kMostSampleColumns = 1000;

static_assert(static_cast<int>(Role::kSource) == v1::COLUMN_ROLE_SOURCE &&
              static_cast<int>(Role::kTime) == v1::COLUMN_ROLE_TIME);

absl::StatusOr<Role> RoleFrom(int role) {
  if (role != v1::COLUMN_ROLE_UNSPECIFIED && v1::ColumnRole_IsValid(role))
    return static_cast<Role>(role);
  return InvalidArgument("a column's role is missing or unknown");
}

absl::StatusOr<TableOptions> TableOptionsFrom(const v1::TableOptions& given) {
  TableOptions options;
  options.ids_as_text = given.ids_as_text();
  options.drop_incomplete = given.drop_incomplete();
  if (given.undirected()) options.undirected = true;
  RETURN_IF_ERROR(options.Set("--decimal", given.decimal()));
  RETURN_IF_ERROR(options.Set("--date-order", given.date_order()));
  RETURN_IF_ERROR(options.Set("--time-unit", given.time_unit()));
  RETURN_IF_ERROR(options.Set("--time-zone", given.time_zone()));
  RETURN_IF_ERROR(options.Set("--cost-unit", given.cost_unit()));
  return options;
}

template <typename Response>
Response WithReport(Response response, const FileReport& report) {
  response.mutable_notices()->Add(report.notices.begin(), report.notices.end());
  response.mutable_readings()->Add(report.readings.begin(), report.readings.end());
  return response;
}

// `places` gets each wanted role's place in the shape, or kUnfound.
absl::StatusOr<TableShape> ShapeFrom(const v1::ChooseColumnsRequest& request, const Cells& header,
                                     std::vector<size_t>& places) {
  TableShape shape;
  for (const auto& wanted : request.wanted()) {
    ASSIGN_OR_RETURN(const Role role, RoleFrom(wanted.role()));
    if (std::ranges::count(shape.columns, role, &Column::role) > 0)
      return InvalidArgument("a role is wanted twice");
    size_t position = wanted.has_position() ? wanted.position() : kUnfound;
    if (position == kUnfound && wanted.only_if_named()) position = FindOptional(header, role);
    const bool absent = position == kUnfound && wanted.only_if_named();
    places.push_back(absent ? kUnfound : shape.columns.size());
    if (absent) continue;
    Column& column = shape.columns.emplace_back(
        ColumnFor(role, position == kUnfound ? "" : std::to_string(position + 1)));
    if (position != kUnfound) column.position = position;
  }
  if (shape.columns.empty()) return InvalidArgument("no column is wanted");
  if (shape.has_edges() && (shape.one_column() || shape.columns[1].role != Role::kTarget))
    return InvalidArgument("an edge's target must be wanted next after its source");
  return shape;
}

// Reads the cells of one request.
struct CellReading {
  using Verdict = IdMender::Verdict;

  absl::Status Users(Role role) {
    const bool edges = role == Role::kSource || role == Role::kTarget;
    IdMender mender(sample,
                    edges                   ? IdMender::Table::kEdges
                    : request.only_column() ? IdMender::Table::kList
                                            : IdMender::Table::kColumns,
                    options, {}, report);
    std::string room;
    for (int i = 0; i < request.cells_size(); ++i) {
      std::string_view id = request.cells(i);
      if (mender.IsPlain(id)) continue;
      ASSIGN_OR_RETURN(const Verdict verdict, mender.Mend(id, room));
      if (verdict == Verdict::kTotalIfLast && i + 1 < request.cells_size())
        return IdMender::RefuseTotal(id);
      if (verdict != Verdict::kUser) {
        response.add_dropped(i);
      } else if (id != request.cells(i)) {
        response.add_mended(i);
        response.add_mended_ids(std::string(id));
      }
    }
    return absl::OkStatus();
  }

  void Labels() {
    for (int i = 0; i < request.cells_size(); ++i) {
      if (IsNoLabel(request.cells(i), options)) response.add_dropped(i);
    }
  }

  template <typename Reader>
  absl::Status Amounts(Reader& reader) {
    for (int i = 0; i < request.cells_size(); ++i) {
      ASSIGN_OR_RETURN(const std::optional<int64_t> micros, reader.Read(request.cells(i)));
      if (!micros) response.add_dropped(i);
      response.add_micros(micros.value_or(0));
    }
    return absl::OkStatus();
  }

  absl::Status Times() {
    options.lengths_of_time_matter = request.lengths_of_time_matter();
    TimeReader times(options, Cells(sample.begin(), sample.end()));
    RETURN_IF_ERROR(Amounts(times));
    return times.Finish(report);
  }

  absl::Status Costs() {
    MoneyReader money(options, request.heading(), sample);
    for (const std::string& currency : request.currencies()) RETURN_IF_ERROR(money.Meet(currency));
    RETURN_IF_ERROR(Amounts(money));
    return money.Finish(request.largest_sum_micros(), request.earlier_total_micros(), report);
  }

  const v1::ReadCellsRequest& request;
  const std::vector<std::string_view> sample;
  TableOptions options;
  FileReport report;
  v1::ReadCellsResponse response;
};

}  // namespace

absl::StatusOr<std::vector<std::string>> Tables::NodesAmong(
    const Call& call, v1::GraphReference reference, const std::vector<std::string>& ids) const {
  if (!reference.round().empty()) {
    ASSIGN_OR_RETURN(const auto record, rounds_.FindShared(call.caller, reference.round()));
    reference.set_plan(record->round().plan());
  }
  if (!reference.plan().empty()) {
    v1::GetPlanRequest request;
    request.set_name(reference.plan());
    ASSIGN_OR_RETURN(const v1::Plan plan, plans_.Get(call, request));
    reference.set_graph(plan.spec().graph());
    reference.set_graph_version(plan.spec().graph_version());
  }
  ASSIGN_OR_RETURN(const auto record, graphs_.Find(reference.graph(), reference.graph_version()));
  ASSIGN_OR_RETURN(const auto graph, graphs_.Load(record));
  const auto nodes = graph->Find(ids);
  std::vector<std::string> found;
  for (size_t i = 0; i < ids.size(); ++i) {
    if (nodes[i]) found.push_back(ids[i]);
  }
  return found;
}

absl::StatusOr<v1::FindNodesResponse> Tables::FindNodes(const Call& call,
                                                        const v1::FindNodesRequest& request) const {
  ASSIGN_OR_RETURN(const auto found,
                   NodesAmong(call, request.graph(), {request.ids().begin(), request.ids().end()}));
  v1::FindNodesResponse response;
  response.mutable_ids()->Add(found.begin(), found.end());
  return response;
}

absl::StatusOr<v1::ChooseColumnsResponse> Tables::Choose(
    const Call& call, const v1::ChooseColumnsRequest& request) const {
  ASSIGN_OR_RETURN(TableOptions options, TableOptionsFrom(request.options()));
  if (request.has_graph()) {
    options.find_nodes = [&](const Cells& ids) { return NodesAmong(call, request.graph(), ids); };
  }
  const Cells header(request.headings().begin(), request.headings().end());
  std::vector<SampleRow> rows = {{0, "", header}};
  size_t width = header.size();
  for (const auto& row : request.sample()) {
    rows.push_back({rows.size(), "", {row.cells().begin(), row.cells().end()}});
    width = std::max(width, rows.back().fields.size());
  }
  if (request.sample_size() > kMostSampleRows || width > kMostSampleColumns) {
    return InvalidArgument("a sample may have {} rows of {} columns", kMostSampleRows,
                           kMostSampleColumns);
  }
  v1::ChooseColumnsResponse response;
  std::vector<size_t> places;
  ASSIGN_OR_RETURN(const TableShape shape, ShapeFrom(request, header, places));
  ASSIGN_OR_RETURN(const bool wide, HasColumnPerAdvertiser(shape, rows, options));
  response.set_column_per_advertiser(wide);
  if (wide) return response;
  FileReport report;
  ASSIGN_OR_RETURN(const ColumnChoice choice,
                   ChooseColumns(shape, header, Rows(rows).subspan(1), width, options, report));
  for (const size_t place : places) {
    const bool found = place != kUnfound && choice.positions[place] < width;
    response.add_positions(found ? static_cast<int>(choice.positions[place]) : -1);
  }
  response.set_ends_named(choice.ends_named);
  return WithReport(std::move(response), report);
}

absl::StatusOr<v1::ReadCellsResponse> Tables::Read(const Call& /*call*/,
                                                   const v1::ReadCellsRequest& request) {
  ASSIGN_OR_RETURN(const Role role, RoleFrom(request.role()));
  ASSIGN_OR_RETURN(TableOptions options, TableOptionsFrom(request.options()));
  if (request.sample_size() > 2 * kMostSampleRows)
    return InvalidArgument("a sample may have {} cells", 2 * kMostSampleRows);
  CellReading reading = {
      request, {request.sample().begin(), request.sample().end()}, std::move(options)};
  switch (ColumnFor(role).holds) {
    case Column::Holds::kNodes:
      RETURN_IF_ERROR(reading.Users(role));
      break;
    case Column::Holds::kLabels:
      reading.Labels();
      break;
    case Column::Holds::kTimes:
      RETURN_IF_ERROR(reading.Times());
      break;
    case Column::Holds::kNumbers:
      if (role != Role::kCost) return InvalidArgument("of numbers, only costs are read here");
      RETURN_IF_ERROR(reading.Costs());
  }
  return WithReport(std::move(reading.response), reading.report);
}

}  // namespace trueseed
