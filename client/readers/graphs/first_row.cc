#include "client/readers/graphs/first_row.h"

#include <algorithm>

#include "client/readers/graphs/counts_line.h"
#include "client/readers/tables/header.h"
#include "server/tables/number.h"

namespace trueseed {

std::optional<FirstRow> FirstRow::Hold(const TextTable& table, EdgeStream& edges) {
  const FileOptions& options = table.options();
  const Layout& layout = table.layout();
  const Rows sample = table.dialect().rows;
  std::span fields = table.row().fields();
  while (fields.back().empty()) fields = fields.first(fields.size() - 1);
  FirstRow row(edges);
  row.place_ = LineAndText(table.row().line(), table.row().text());
  row.source_ = table.Cell(0);
  row.target_ = table.Cell(1);
  row.stated_ = {WholeNumber(row.source_).value_or(0), WholeNumber(row.target_).value_or(0)};

  const bool on_top = layout.data_after == 0 &&
                      std::min(layout.positions[0], layout.positions[1]) == 0 &&
                      (!layout.inherited || edges.parts().had_counts);
  const bool numbers =
      on_top && options.counts_line != false && std::ranges::all_of(fields, IsDigits);
  const bool short_of_a_value = edges.wants_values() || fields.size() == 1;
  const bool others_are_longer = sample.size() > 1 && sample[1].fields.size() > fields.size();
  row.surely_counts_ = options.counts_line.value_or(numbers && fields.size() <= 2 &&
                                                    short_of_a_value && others_are_longer);
  row.may_be_counts_ =
      numbers && fields.size() == 2 && !short_of_a_value && layout.positions[0] == 0;
  if (numbers && fields.size() == 3 && fields[0] == fields[1])
    row.matrix_entries_ = WholeNumber(fields[2]);

  const bool headless = !options.header && layout.header.empty() && !layout.inherited &&
                        !sample.empty() && sample[0].line == table.row().line();
  row.stands_out_ = headless && StandsOut(sample, std::span(layout.positions).first(2));
  row.may_be_header_ = row.stands_out_ || (headless && std::ranges::none_of(fields, IsNumber));
  const bool both_ends = !row.source_.empty() && !row.target_.empty();
  const bool doubtful =
      both_ends && (row.may_be_counts_ || row.matrix_entries_ || row.may_be_header_);
  return row.surely_counts_ || doubtful ? std::optional(row) : std::nullopt;
}

void FirstRow::See(std::string_view source, std::string_view target) {
  ++rows_;
  if (!may_be_counts_ || !numeric_ids_) return;
  const auto from = WholeNumber(source);
  const auto to = WholeNumber(target);
  numeric_ids_ = from && to;
  largest_id_ = std::max({largest_id_, from.value_or(0), to.value_or(0)});
  may_be_counts_ = CouldBeCounts(stated_[0], stated_[1], largest_id_, rows_);
}

absl::StatusOr<bool> FirstRow::IsCounts() {
  GraphWriter& writer = edges_->writer();
  RETURN_IF_ERROR(writer.Flush());
  const uint64_t nodes = writer.totals().node_count();
  const bool size_line = matrix_entries_ == rows_ && rows_ > 1 && edges_->wants_values();
  CountsVerdict verdict =
      surely_counts_ || size_line ? CountsVerdict::kCounts : CountsVerdict::kEdge;
  if (!surely_counts_ && may_be_counts_ && numeric_ids_) {
    verdict = JudgeFirstRow({stated_[0], stated_[1], writer.HasNode(source_),
                             writer.HasNode(target_), nodes, largest_id_, rows_});
  }
  if (verdict == CountsVerdict::kAmbiguous) {
    return InvalidArgument(
        "{} could be an edge, or the counts of the {} nodes and {} rows that follow; give "
        "--counts-line or --no-counts-line",
        place_, nodes, rows_);
  }
  FileReport& report = edges_->report();
  if (verdict == CountsVerdict::kDoubtfulEdge)
    report.Notice(
        fmt::format("{} is read as an edge; if it holds counts, give --counts-line", place_));
  if (verdict != CountsVerdict::kCounts) return false;
  report.Detect("counts line");
  report.Notice(fmt::format(
      "{} is taken for the counts line, and {} nodes in {} rows follow; --no-counts-line says "
      "otherwise",
      place_, nodes, rows_));
  return true;
}

bool FirstRow::IsHeader() {
  GraphWriter& writer = edges_->writer();
  if (!may_be_header_ || writer.HasNode(source_) || writer.HasNode(target_)) return false;
  FileReport& report = edges_->report();
  if (stands_out_) {
    std::ranges::replace(report.detected, std::string("no header"), std::string("header"));
    report.Notice(fmt::format(
        "{} is unlike the other rows and its words never recur, so it is taken for a header; "
        "--no-header says otherwise",
        place_));
  } else if (writer.totals().node_count() < 2 * rows_) {
    report.Notice(fmt::format(
        "{} is read as an edge, although its ids never recur; if it is a header, give --header",
        place_));
  }
  return stands_out_;
}

absl::Status FirstRow::Settle() {
  ASSIGN_OR_RETURN(const bool counts, IsCounts());
  edges_->parts().had_counts = counts;
  if (counts || IsHeader()) return absl::OkStatus();
  return At(place_, edges_->AddFirst(source_, target_, value_, undirected_));
}

}  // namespace trueseed
