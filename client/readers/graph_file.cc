#include "client/readers/graph_file.h"

#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>

#include <vector>

#include "client/readers/gzip.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

using Fields = std::vector<std::string>;

absl::Status ReadRows(const std::string& path, Input::Watcher watcher, size_t needed,
                      const std::function<absl::Status(const Fields&)>& take) {
  constexpr size_t kLongestLine = 1 << 16;
  ASSIGN_OR_RETURN(auto input, Input::OfFile(path, std::move(watcher)));
  ASSIGN_OR_RETURN(const std::string_view magic, input->Peek(2));
  if (magic.starts_with("\x1F\x8B")) input = std::make_unique<Input>(Gunzip(std::move(input)));
  for (uint64_t number = 1;; ++number) {
    ASSIGN_OR_RETURN(const std::string_view text, input->Peek(kLongestLine));
    if (text.empty()) return absl::OkStatus();
    const std::string line(text.substr(0, text.find('\n')));
    input->Skip(std::min(text.size(), line.size() + 1));
    const Fields fields = absl::StrSplit(line, absl::ByAnyChar(" \t\r,"), absl::SkipEmpty());
    if (fields.empty() || line[0] == '#' || line[0] == '%') continue;
    absl::Status status =
        fields.size() < needed ? InvalidArgument("needs {} fields", needed) : take(fields);
    if (!status.ok()) return At(fmt::format("{}, line {}: {}", path, number, Quoted(line)), status);
  }
}

absl::StatusOr<double> Number(const std::string& text) {
  double number = 0;
  if (absl::SimpleAtod(text, &number)) return number;
  return InvalidArgument("{} is not a number", Quoted(text));
}

}  // namespace

absl::Status ReadEdgeFile(const std::string& path, const EdgeFileOptions& options,
                          Input::Watcher watcher, GraphWriter& writer) {
  return ReadRows(path, std::move(watcher), options.values ? 3 : 2, [&](const Fields& fields) {
    Edge edge = {fields[0], fields[1], std::nullopt, options.undirected};
    if (options.reverse) std::swap(edge.source, edge.target);
    if (options.values) {
      ASSIGN_OR_RETURN(edge.value, Number(fields[2]));
    }
    return writer.AddEdge(edge);
  });
}

absl::Status ReadWeightFile(const std::string& path, GraphWriter& writer) {
  return ReadRows(path, {}, 2, [&](const Fields& fields) {
    ASSIGN_OR_RETURN(const double weight, Number(fields[1]));
    return writer.SetWeight(fields[0], weight);
  });
}

absl::Status ReadCandidateFile(const std::string& path, GraphWriter& writer) {
  return ReadRows(path, {}, 1,
                  [&](const Fields& fields) { return writer.AddCandidate(fields[0]); });
}

absl::Status ReadAssignmentFile(
    const std::string& path,
    google::protobuf::RepeatedPtrField<v1::ProposedAssignment>& assignments) {
  return ReadRows(path, {}, 2, [&](const Fields& fields) {
    if (fields == Fields{"advertiser", "node"}) return absl::OkStatus();
    const auto found =
        std::ranges::find(assignments, fields[0], &v1::ProposedAssignment::advertiser);
    v1::ProposedAssignment& assignment = found == assignments.end() ? *assignments.Add() : *found;
    assignment.set_advertiser(fields[0]);
    assignment.add_seeds(fields[1]);
    return absl::OkStatus();
  });
}

}  // namespace trueseed
