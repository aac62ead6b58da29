#include "client/cli/input_files.h"

#include <filesystem>
#include <map>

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
      {"tab", "\t"},  {"\\t", "\t"},  {"space", " "},     {"blank", " "},
      {"comma", ","}, {"point", "."}, {"semicolon", ";"}, {"pipe", "|"}};
  if (!arguments.Has(flag)) return std::nullopt;
  const std::string text = arguments.Text(flag);
  const std::string mark = names.contains(text) ? names.at(text) : text;
  if (mark.size() == 1 && literal.find(mark[0]) != std::string_view::npos) return mark[0];
  return InvalidArgument("{} is {}; give one of the characters {}, or its name", flag, Quoted(text),
                         Quoted(literal));
}

}  // namespace

void AddTextParameters(Command& command) {
  AddRare(
      {{"--encoding", Kind::kText, "Any that iconv knows, such as Windows-1251"},
       {"--member", Kind::kText, "The file to read in a zip or tar archive"},
       {"--max-expansion", Kind::kUnsigned,
        "How many times its size a file may unpack to (default 250)"},
       {"--delimiter", Kind::kText, "comma, semicolon, tab, blank, or a character"},
       {"--header", Kind::kFlag, "The table has a header"},
       {"--no-header", Kind::kFlag, "Its first row is data"},
       {"--comments", Kind::kText, "The characters that start a comment line, or none"},
       {"--decimal", Kind::kText, "point or comma"},
       {"--node-column", Kind::kText, "In a table about nodes: its header, or its number from 1"}},
      command);
}

void AddGraphFileParameters(Command& command) {
  command.parameters.insert(
      command.parameters.end(),
      {{"--undirected", Kind::kFlag, "Add each reverse edge that the file does not list"},
       {"--directed", Kind::kFlag, "Add none, whatever the file states"},
       {"--reverse", Kind::kFlag, "A row `u v` means that v can influence u"},
       {"--weights", Kind::kPath, "Rows `node,weight`"},
       {"--candidates", Kind::kPath, "The nodes that may be seeds, one a row"},
       {"--dry-run", Kind::kFlag, "Print the summary, and store nothing"}});
  AddRare({{"--format", Kind::kText, "edge-list, matrix-market, pajek, gml or graphml"},
           {"--source-column", Kind::kText, "Its header, or its number from 1"},
           {"--target-column", Kind::kText, "Likewise"},
           {"--value-column", Kind::kText, "Likewise; or the attribute, in GML and GraphML"},
           {"--weight-column", Kind::kText, "Likewise, in the file of weights"},
           {"--counts-line", Kind::kFlag, "The first row holds the numbers of nodes and edges"},
           {"--no-counts-line", Kind::kFlag, "It is an edge"},
           {"--node-ids", Kind::kText, "label or key, in Pajek, GML and GraphML"}},
          command);
  AddTextParameters(command);
}

absl::StatusOr<FileOptions> InputFiles::Options(bool main_file) {
  FileOptions options;
  options.encoding = arguments_.Text("--encoding");
  options.max_expansion = arguments_.Unsigned("--max-expansion", options.max_expansion);
  if (arguments_.Has("--comments"))
    options.comments = arguments_.Text("--comments") == "none" ? "" : arguments_.Text("--comments");
  ASSIGN_OR_RETURN(options.decimal, Mark(arguments_, "--decimal", ".,"));
  options.node_column = arguments_.Text("--node-column");
  options.weight_column = arguments_.Text("--weight-column");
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
  options.reverse = arguments_.Has("--reverse");
  ASSIGN_OR_RETURN(options.delimiter, Mark(arguments_, "--delimiter", ",;\t |:/^~!&+=>-_"));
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
                              TextReader read) {
  if (!arguments_.Has(parameter)) return absl::OkStatus();
  const std::string path = arguments_.Text(parameter);
  std::error_code ignored;
  if ((path == "-" || !std::filesystem::is_regular_file(path, ignored)) &&
      !used_up_.insert(path).second) {
    return Aborted(
        "{} cannot be read a second time: it is named twice, or the server was busy or broke off",
        Quoted(path));
  }
  auto report = ReadTextFile(path, options, read);
  bar_.Erase();
  RETURN_IF_ERROR(report.status());
  if (report_.detected.empty()) report_.detected = report->detected;
  for (std::string& notice : report->notices) report_.Notice(std::move(notice));
  return absl::OkStatus();
}

}  // namespace trueseed
