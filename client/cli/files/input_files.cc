#include "client/cli/files/input_files.h"

#include <filesystem>
#include <map>

#include "client/readers/graphs/formats.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

void AddRare(std::vector<Parameter> parameters, Command& command) {
  for (Parameter& parameter : parameters)
    command.parameters.emplace_back(std::move(parameter)).rare = true;
}

absl::StatusOr<std::optional<bool>> Either(const Arguments& arguments, const std::string& yes,
                                           const std::string& no) {
  if (arguments.Has(yes) && arguments.Has(no))
    return InvalidArgument("give {} or {}, not both", yes, no);
  return arguments.Has(yes) || arguments.Has(no) ? std::optional(arguments.Has(yes)) : std::nullopt;
}

// A mark by its name, or as it is if it is among `literal`.
absl::StatusOr<std::optional<char>> Mark(const Arguments& arguments, const std::string& flag,
                                         std::string_view literal) {
  static const std::map<std::string, std::string> names = {
      {"tab", "\t"},     {"\\t", "\t"},       {"space", " "}, {"blank", " "},
      {"comma", ","},    {"semicolon", ";"},  {"pipe", "|"},  {"\\x01", "\x01"},
      {"\\001", "\x01"}, {"\\u0001", "\x01"}, {"^A", "\x01"}};
  if (!arguments.Has(flag)) return std::nullopt;
  const std::string text = arguments.Text(flag);
  const std::string mark = names.contains(text) ? names.at(text) : text;
  if (mark.size() == 1 && literal.find(mark[0]) != std::string_view::npos) return mark[0];
  return InvalidArgument("{} is {}; give one of the characters {}, or its name", flag, Quoted(text),
                         Quoted(literal));
}

absl::StatusOr<std::vector<std::string>> NodesAmong(const Arguments& arguments,
                                                    const v1::GraphReference& graph,
                                                    const std::vector<std::string>& ids) {
  v1::FindNodesRequest request;
  *request.mutable_graph() = graph;
  request.mutable_ids()->Add(ids.begin(), ids.end());
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::FindNodesResponse found, client.FindNodes(std::move(request)));
  return std::vector<std::string>(found.ids().begin(), found.ids().end());
}

}  // namespace

v1::GraphReference GraphNamed(const std::string& name, uint32_t version) {
  v1::GraphReference graph;
  graph.set_graph(name);
  graph.set_graph_version(version);
  return graph;
}

v1::GraphReference GraphOfPlan(const std::string& name) {
  v1::GraphReference graph;
  graph.set_plan(name);
  return graph;
}

v1::GraphReference GraphOfRound(const std::string& name) {
  v1::GraphReference graph;
  graph.set_round(name);
  return graph;
}

void AddTextParameters(Command& command) {
  AddRare(
      {{"--encoding", Kind::kText, "Any that iconv knows, such as Windows-1251"},
       {"--member", Kind::kText, "The file to read in an archive or a folder, or a pattern"},
       {"--max-expansion", Kind::kUnsigned,
        "How many times its size a file may unpack to (default 250)"},
       {"--delimiter", Kind::kText, "comma, semicolon, tab, blank, or a character"},
       {"--header", Kind::kFlag, "The table has a header"},
       {"--no-header", Kind::kFlag, "Its first row is data"},
       {"--comments", Kind::kText, "The characters that start a comment line, or none"},
       {"--decimal", Kind::kText, "point or comma"},
       {"--ids-as-text", Kind::kFlag, "NULL, 7.0 and the like are ids as they stand"},
       {"--drop-incomplete", Kind::kFlag, "Drop rows whose id is empty or a word such as NULL"},
       {"--node-column", Kind::kText, "In a table about nodes: its header, or its number from 1"}},
      command);
}

void AddGraphFileParameters(Command& command) {
  command.parameters.insert(
      command.parameters.end(),
      {{"--undirected", Kind::kFlag, "Add each reverse edge that the file does not list"},
       {"--directed", Kind::kFlag, "Add none, whatever the file states"},
       {"--reverse", Kind::kFlag, "The second of the two columns influences the first"},
       {"--weights", Kind::kPath, "Rows `node,weight`"},
       {"--candidates", Kind::kPath, "The nodes that may be seeds, one a row"},
       {"--dry-run", Kind::kFlag, "Print the summary, and store nothing"}});
  AddRare({{"--format", Kind::kText,
            "edge-list, adjacency-list, json, matrix-market, pajek, gml or graphml"},
           {"--source-column", Kind::kText, "Its header, or its number from 1"},
           {"--target-column", Kind::kText, "Likewise"},
           {"--value-column", Kind::kText, "Likewise; or the edges' attribute"},
           {"--weight-column", Kind::kText, "Likewise, in the file of weights"},
           {"--counts-line", Kind::kFlag, "The first row holds the numbers of nodes and edges"},
           {"--no-counts-line", Kind::kFlag, "It is an edge"},
           {"--node-ids", Kind::kText, "label or key, in Pajek, GML, GraphML and node-link JSON"}},
          command);
  AddTextParameters(command);
}

absl::StatusOr<FileOptions> InputFiles::Options(bool main_file) {
  FileOptions options;
  options.encoding = arguments_.Text("--encoding");
  options.max_expansion = arguments_.Unsigned("--max-expansion", options.max_expansion);
  if (arguments_.Has("--comments"))
    options.comments = arguments_.Text("--comments") == "none" ? "" : arguments_.Text("--comments");
  for (const char* flag :
       {"--decimal", "--date-order", "--time-unit", "--time-zone", "--cost-unit"})
    RETURN_IF_ERROR(options.Set(flag, arguments_.Text(flag)));
  if (graph_) options.find_nodes = std::bind_front(NodesAmong, std::cref(arguments_), *graph_);
  options.ids_as_text = arguments_.Has("--ids-as-text");
  options.drop_incomplete = arguments_.Has("--drop-incomplete");
  options.node_column =
      arguments_.Text(arguments_.Has("--user-column") ? "--user-column" : "--node-column");
  options.weight_column =
      arguments_.Text(arguments_.Has("--cost-column") ? "--cost-column" : "--weight-column");
  options.watcher = [this](uint64_t done, uint64_t size) {
    bar_.Show(size == 0 ? 0 : static_cast<double>(done) / static_cast<double>(size),
              ReadableBytes(done) + " read");
  };
  if (!main_file) return options;
  options.member = arguments_.Text("--member");
  options.format = arguments_.Text("--format");
  options.source_column = arguments_.Text("--source-column");
  options.target_column = arguments_.Text("--target-column");
  options.value_column = arguments_.Text("--value-column");
  options.advertiser_column = arguments_.Text("--advertiser-column");
  options.campaign_column = arguments_.Text("--campaign-column");
  options.time_column = arguments_.Text("--time-column");
  options.reverse = arguments_.Has("--reverse");
  ASSIGN_OR_RETURN(options.delimiter, Mark(arguments_, "--delimiter", ",;\t |:/^~!&+=>-_\x01"));
  ASSIGN_OR_RETURN(options.header, Either(arguments_, "--header", "--no-header"));
  ASSIGN_OR_RETURN(options.counts_line, Either(arguments_, "--counts-line", "--no-counts-line"));
  ASSIGN_OR_RETURN(options.undirected, Either(arguments_, "--undirected", "--directed"));
  if (const std::string ids = arguments_.Text("--node-ids"); !ids.empty()) {
    if (ids != "label" && ids != "key")
      return InvalidArgument("--node-ids is {}; give label or key", Quoted(ids));
    options.labels_as_ids = ids == "label";
  }
  return options;
}

absl::Status InputFiles::Read(const std::string& parameter, const FileOptions& options,
                              FileReport& report, TextReader read) {
  const std::vector<std::string> paths = arguments_.List(parameter);
  std::set<std::filesystem::path> seen;
  for (const std::string& path : paths) {
    std::error_code error;
    const bool lasting = path != "-" && (std::filesystem::is_regular_file(path, error) ||
                                         std::filesystem::is_directory(path, error));
    if (lasting && !seen.insert(std::filesystem::canonical(path, error)).second)
      return InvalidArgument("{} is named twice", Quoted(path));
    if (!lasting && !used_up_.insert(path).second) {
      return Aborted(
          "{} cannot be read a second time: it is named twice, or the server was busy or broke off",
          Quoted(path));
    }
    const absl::Status status = ReadTextFile(path, options, report, read);
    bar_.Erase();
    RETURN_IF_ERROR(status);
  }
  if (paths.size() > 1) report.Detect(fmt::format("{} files", paths.size()));
  return absl::OkStatus();
}

void InputFiles::Tell() const {
  for (const std::string& reading : report_.readings)
    fmt::print(stderr, "read: {}\n", Printable(reading));
  std::ranges::for_each(report_.notices, Notice);
}

void InputFiles::AddTo(v1::ImportSummary& summary) const {
  for (const std::string& reading : report_.readings) summary.add_readings(Printable(reading));
  summary.mutable_detected()->Add(report_.detected.begin(), report_.detected.end());
  for (const std::string& notice : report_.notices) summary.add_notices(Printable(notice));
  for (const std::string& example : report_.examples) summary.add_examples(Printable(example));
}

void InputFiles::Keep(const FileReport& report) {
  if (report_.detected.empty()) report_.detected = report.detected;
  for (const std::string& example : report.examples) {
    if (std::ranges::count(report_.examples, example) == 0) report_.examples.push_back(example);
  }
  for (const std::string& notice : report.notices) report_.Notice(notice);
  for (const std::string& reading : report.readings) report_.Reading(reading);
}

absl::Status InputFiles::ReadTable(const std::string& parameter, const FileOptions& options,
                                   absl::FunctionRef<absl::Status(Input&, FileReport&)> read) {
  FileReport report;
  RETURN_IF_ERROR(
      Read(parameter, options, report, [&](Input& text) { return read(text, report); }));
  Keep(report);
  return absl::OkStatus();
}

absl::Status InputFiles::ReadEdges(const std::string& parameter, const FileOptions& options,
                                   GraphWriter& writer, std::string_view heading) {
  if (!arguments_.Has(parameter)) return absl::OkStatus();
  FileReport report;
  EdgeStream edges(options, report, writer);
  RETURN_IF_ERROR(
      Read(parameter, options, report, [&](Input& text) { return ReadGraph(text, edges); }));
  RETURN_IF_ERROR(FinishGraph(edges));
  for (std::string& example : report.examples) example.insert(0, heading);
  Keep(report);
  return absl::OkStatus();
}

}  // namespace trueseed
