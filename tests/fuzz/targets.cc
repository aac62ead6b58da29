#include "tests/fuzz/targets.h"

#include <algorithm>

#include "client/readers/bytes/text_file.h"
#include "client/readers/graphs/formats.h"
#include "client/readers/logs/log_table.h"
#include "client/readers/tables/audience_table.h"
#include "client/readers/tables/node_tables.h"
#include "server/base/text.h"
#include "server/graph/audience.h"
#include "server/wire/edit_messages.h"
#include "server/wire/graph_messages.h"
#include "server/wire/json_message.h"
#include "server/wire/learning_messages.h"
#include "tests/must.h"

namespace trueseed {
namespace {

constexpr uint64_t kMemory = 2 << 20;

void Expect(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

bool Accepted(const absl::Status& status) {
  Expect(status.ok() || absl::IsInvalidArgument(status) || absl::IsResourceExhausted(status),
         "an error of the wrong kind");
  Expect(IsUtf8(MessageOf(status)), "an error that is not UTF-8");
  return status.ok();
}

// Whatever was built must come out of an export as the same graph.
void CheckGraph(const Graph& graph) {
  MemoryBudget memory;
  GraphBuilder builder(graph.probabilities(), memory);
  Must(ForEachChunk(graph, [&](v1::GraphChunk& chunk) { return AddChunk(chunk, builder); }));
  Expect(Must(std::move(builder).Build()).graph.Digest() == graph.Digest(),
         "an export that differs");
}

bool Finish(GraphBuilder builder) {
  const auto built = std::move(builder).Build();
  if (built.ok()) CheckGraph(built->graph);
  return Accepted(built.status());
}

// The input's length picks the options, so that a corpus holds ordinary files.
bool FuzzGraph(std::string_view input, const char* format) {
  const auto values = static_cast<FileOptions::Values>(input.size() % 3);
  FileOptions options;
  options.format = format;
  options.values = values;
  MemoryBudget memory(kMemory);
  GraphBuilder builder({values == FileOptions::Values::kUnused ? ProbabilityRule::kWeightedCascade
                                                               : ProbabilityRule::kStrength},
                       memory);
  GraphWriter writer([&](v1::GraphChunk& chunk) {
    Expect(std::ranges::all_of(chunk.node_ids(), IsUtf8), "an id that is not UTF-8");
    absl::Status added = AddChunk(chunk, builder);
    Expect(!absl::IsInvalidArgument(added), "a reader sent what the server refuses");
    return added;
  });
  FileReport report;
  EdgeStream edges(options, report, writer);
  if (!Accepted(ReadText(Input::OfText(std::string(input)), options, report,
                         [&](Input& text) { return ReadGraph(text, edges); })))
    return false;
  return Accepted(FinishGraph(edges)) && Accepted(writer.Flush()) && Finish(std::move(builder));
}

bool FuzzNodeTables(std::string_view input) {
  const FileOptions options;
  const NodeCheck is_node =
      input.size() % 2 == 0 ? NodeCheck() : [](std::string_view id) { return id.size() < 4; };
  const auto take = [](std::string_view text, auto...) {
    Expect(!text.empty() && IsUtf8(text), "an empty or malformed cell");
    return absl::OkStatus();
  };
  const auto reads = [&](auto read) {
    FileReport notes;
    return Accepted(ReadText(Input::OfText(std::string(input)), options, notes,
                             [&](Input& text) { return read(text, notes); }));
  };
  const bool list = reads([&](Input& text, FileReport& notes) {
    return ReadNodeList(text, options, notes, is_node, take);
  });
  const bool weights = reads([&](Input& text, FileReport& notes) {
    return ReadWeights(text, options, notes, is_node, take);
  });
  const bool costs = reads(
      [&](Input& text, FileReport& notes) { return ReadCosts(text, options, notes, 1, take); });
  return reads([&](Input& text, FileReport& notes) {
           return ReadAssignments(text, options, notes, take);
         }) ||
         list || weights || costs;
}

bool FuzzAudience(std::string_view input) {
  const FileOptions options;
  FileReport report;
  MemoryBudget memory(kMemory);
  AudienceBuilder builder(memory);
  RowFilter filter = Must(RowFilter::Parse(std::vector<std::string>(input.size() % 2, "b!=1")));
  const auto read = [&](Input& text) {
    return ReadAudience(text, options, report, filter,
                        std::bind_front(&AudienceBuilder::Add, &builder));
  };
  return Accepted(ReadText(Input::OfText(std::string(input)), options, report, read)) &&
         Accepted(std::move(builder).Build().status());
}

bool FuzzLog(std::string_view input) {
  const FileOptions options;
  FileReport report;
  MemoryBudget memory(kMemory);
  ActivityBuilder builder(memory);
  LogWriter writer([&](v1::LogChunk& chunk) { return AddChunk(chunk, builder); });
  const auto read = [&](Input& text) { return ReadLog(text, options, report, writer); };
  if (!Accepted(ReadText(Input::OfText(std::string(input)), options, report, read)) ||
      !Accepted(writer.Flush()))
    return false;
  GraphBuilder base({}, memory);
  for (const char* id : {"a", "b", "c"}) Must(base.AddNode(id));
  Must(base.AddEdges({{0, 1, 0}, {1, 2, 2}}));
  const Graph graph = Must(std::move(base).Build()).graph;
  const auto activity = std::move(builder).Build(graph);
  if (!Accepted(activity.status())) return false;
  const auto learned = Learn(graph, *activity, {.net = input.size() % 2 == 0}, memory);
  if (learned.ok()) CheckGraph(learned->graph);
  return Accepted(learned.status());
}

// The input is messages of an update, each after a byte that gives its length. The additions are
// also tried as an import.
bool FuzzChunks(std::string_view input) {
  const google::protobuf::LogSilencer quiet;
  const Probabilities rule = {input.size() % 2 == 0 ? ProbabilityRule::kWeightedCascade
                                                    : ProbabilityRule::kColumn};
  MemoryBudget memory(kMemory);
  GraphBuilder import(rule, memory);
  EditCollector collector(rule, memory);
  absl::Status imported;
  while (input.size() > 1) {
    const std::string_view bytes = input.substr(1, static_cast<uint8_t>(input[0]));
    input.remove_prefix(1 + bytes.size());
    v1::UpdateGraphRequest part;
    if (!part.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return false;
    if (imported.ok()) imported = AddChunk(part.add(), import);
    if (!Accepted(collector.Add(part))) return false;
  }
  if (Accepted(imported)) Finish(std::move(import));
  GraphBuilder base(rule, memory);
  for (const char* id : {"a", "b", "c"}) Must(base.AddNode(id));
  Must(base.AddEdges({{0, 1, 1}, {1, 2, 2}, std::vector<float>(rule.per_edge() ? 3 : 0, 0.25F)}));
  const auto edited = Edit(Must(std::move(base).Build()).graph, collector.edits(), memory);
  if (edited.ok()) CheckGraph(edited->built.graph);
  return Accepted(edited.status());
}

// Tries the input as each RPC's request. What is accepted must print, and parse again, as itself.
bool FuzzRequest(std::string_view input) {
  const google::protobuf::LogSilencer quiet;
  const auto& service = *google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(
      "trueseed.v1.TrueseedService");
  bool accepted = false;
  for (int i = 0; i < service.method_count(); ++i) {
    if (service.method(i)->client_streaming()) continue;
    const auto& kind = *google::protobuf::MessageFactory::generated_factory()->GetPrototype(
        service.method(i)->input_type());
    const std::unique_ptr<google::protobuf::Message> first(kind.New());
    const std::unique_ptr<google::protobuf::Message> second(kind.New());
    if (!Accepted(ParseJson(input, *first))) continue;
    const std::string printed = Must(PrintJson(*first));
    Must(ParseJson(printed, *second));
    Expect(Must(PrintJson(*second)) == printed, "a request that changes on its way through JSON");
    accepted = true;
  }
  return accepted;
}

}  // namespace

const std::vector<FuzzTarget>& FuzzTargets() {
  static const std::vector<FuzzTarget> targets = {
      {"any-file", [](std::string_view input) { return FuzzGraph(input, ""); }},
      {"edge-list", [](std::string_view input) { return FuzzGraph(input, "edge-list"); }},
      {"adjacency-list", [](std::string_view input) { return FuzzGraph(input, "adjacency-list"); }},
      {"json", [](std::string_view input) { return FuzzGraph(input, "json"); }},
      {"matrix-market", [](std::string_view input) { return FuzzGraph(input, "matrix-market"); }},
      {"pajek", [](std::string_view input) { return FuzzGraph(input, "pajek"); }},
      {"gml", [](std::string_view input) { return FuzzGraph(input, "gml"); }},
      {"graphml", [](std::string_view input) { return FuzzGraph(input, "graphml"); }},
      {"node-tables", FuzzNodeTables},
      {"audience", FuzzAudience},
      {"log", FuzzLog},
      {"request", FuzzRequest},
      {"chunks", FuzzChunks}};
  return targets;
}

}  // namespace trueseed
