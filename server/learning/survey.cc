#include "server/learning/survey.h"

#include "server/sampling/random.h"

namespace trueseed {

Survey& Survey::operator+=(const Survey& more) {
  trials += more.trials;
  credit += more.credit;
  adoptions += more.adoptions;
  prompted += more.prompted;
  tried_edges += more.tried_edges;
  parents += more.parents;
  earlier += more.earlier;
  later += more.later;
  return *this;
}

bool IsSampled(NodeId node, uint64_t stride) {
  return stride == 1 || SubKey(0, node) % stride == 0;
}

Survey SurveyOf(const HistoryReader& reader, const History& history) {
  Survey row = {.adoptions = history.unprompted,
                .prompted = history.prompted.size(),
                .tried_edges = history.sources.size(),
                .parents = history.parents.size(),
                .earlier = history.earlier,
                .later = history.later};
  for (const History::Source& source : history.sources) row.trials += Sum(source.trials);
  for (const History::Prompted& adoption : history.prompted)
    row.credit += reader.weight(adoption.campaign);
  row.adoptions += row.credit;
  return row;
}

absl::StatusOr<Survey> TakeSurvey(const HistoryReader& reader, uint64_t stride,
                                  std::string_view phase, const Supervision& supervision) {
  return Sweep<Survey>(phase, reader.graph().node_count(), supervision,
                       [&](NodeId node, Survey& sum) {
                         if (!IsSampled(node, stride)) return;
                         thread_local History history;
                         reader.Read(node, history);
                         sum += SurveyOf(reader, history);
                       });
}

absl::Status CheckUsable(const Survey& survey, const Activity& activity) {
  if (survey.trials > 0) return absl::OkStatus();
  const LogCounts& counts = activity.counts();
  if (counts.rows == 0) return InvalidArgument("the log has no rows, and so no usable trial");
  if (2 * counts.unknown_rows > counts.rows) {
    return InvalidArgument(
        "the log has no usable trial: {} of its {} rows name users that the graph lacks; check the "
        "ids, or give --user-column",
        counts.unknown_rows, counts.rows);
  }
  return InvalidArgument(
      "the log has no usable trial: nobody adopted before one of its followers; check "
      "--time-column, --campaign-column and the direction of the edges");
}

}  // namespace trueseed
