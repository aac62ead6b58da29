#include "client/readers/graphs/edge_stream.h"

#include <algorithm>
#include <limits>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/tables/headings.h"
#include "server/tables/id_cell.h"
#include "server/tables/number.h"

namespace trueseed {

std::optional<size_t> EdgeStream::ValueRank(std::string_view name) const {
  const std::string word = Normalized(name);
  if (!options_.value_column.empty())
    return word == Normalized(options_.value_column) ? std::optional<size_t>(0) : std::nullopt;
  const auto found = std::ranges::find(value_names_, word);
  return found == value_names_.end() ? std::nullopt
                                     : std::optional<size_t>(found - value_names_.begin());
}

absl::Status EdgeStream::Add(std::string_view source, std::string_view target,
                             std::optional<double> value, std::optional<bool> undirected) {
  Edge edge = {
      source, target, std::nullopt,
      options_.undirected.value_or(undirected.value_or(options_.undirected_unless_stated))};
  if (options_.reverse) std::swap(edge.source, edge.target);
  if (wants_values()) {
    if (!value)
      return InvalidArgument(
          "the edge has no value; give it one, or give --value-column or another --probability");
    if (options_.values == FileOptions::Values::kProbabilities && (*value < 0 || *value > 1)) {
      return InvalidArgument(
          "{} is not a probability from 0 to 1; if these are strengths, give --probability "
          "strength",
          *value);
    }
    if (*value < 0 || *value > std::numeric_limits<float>::max()) {
      return InvalidArgument(
          "{} is not a strength from 0 to 3e38; mend it, or give another --probability", *value);
    }
    edge.value = static_cast<float>(*value);
  }
  ++edges_;
  undirected_edges_ += static_cast<uint64_t>(edge.undirected);
  overridden_ = overridden_ || edge.undirected != undirected.value_or(edge.undirected);
  if (!shape_.settled() && !edge.undirected) shape_.Add(source, target);
  if (report_.examples.size() < kExamples && source != target) {
    report_.examples.push_back(fmt::format("{} influences {}{}{}", edge.source, edge.target,
                                           edge.value ? fmt::format(" ({})", *edge.value) : "",
                                           edge.undirected ? ", and the reverse" : ""));
  }
  return writer_.AddEdge(edge);
}

absl::Status EdgeStream::AddFirst(std::string_view source, std::string_view target,
                                  std::optional<double> value, std::optional<bool> undirected) {
  const std::vector<std::string> later = std::exchange(report_.examples, {});
  RETURN_IF_ERROR(Add(source, target, value, undirected));
  report_.examples.insert(report_.examples.end(), later.begin(), later.end());
  if (report_.examples.size() > kExamples) report_.examples.pop_back();
  return absl::OkStatus();
}

absl::Status EdgeStream::AddWritten(std::string_view source, std::string_view target,
                                    std::string_view value, std::optional<bool> undirected) {
  std::optional<double> number;
  if (!value.empty() && wants_values()) {
    ASSIGN_OR_RETURN(number, ReadNumber(value, options_.decimal));
  } else if (!value.empty()) {
    LeaveUnused("a value on its edges");
  }
  return Add(source, target, number, undirected);
}

absl::Status EdgeStream::CheckDeclaredNodes(uint64_t count) const {
  if (count <= kMaxNodes && count <= 2 * edges_ + kMostImpliedNodes) return absl::OkStatus();
  return ResourceExhausted("the file declares {} nodes for {} edges; at most {} may have no edge",
                           count, edges_, kMostImpliedNodes);
}

void EdgeStream::LeaveUnused(std::string_view what) {
  if (std::exchange(noted_unused_, true)) return;
  report_.Notice(fmt::format(
      "the file has {}, which is left unused; --probability column or strength would use it",
      what));
}

void EdgeStream::Finish() {
  const char* const some = undirected_edges_ == edges_ ? "undirected" : "partly undirected";
  report_.Detect(undirected_edges_ == 0 ? "directed" : some);
  if (options_.reverse) report_.Detect("reversed");
  for (const std::string_view word : MissingWords()) {
    if (options_.ids_as_text || !writer_.HasNode(word)) continue;
    report_.Notice(fmt::format(
        "{} is read as a user; if it marks a missing value, give --drop-incomplete", Quoted(word)));
  }
  if (shape_.has_two_sides()) {
    report_.Notice(
        "no user is seen both to influence and to be influenced, so check that the two ends of an "
        "edge are ids of one kind");
  }
  if (overridden_) {
    report_.Notice(fmt::format("--{} overrides the direction that the file states",
                               undirected_edges_ > 0 ? "undirected" : "directed"));
  }
}

}  // namespace trueseed
