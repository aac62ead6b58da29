#include "client/readers/graphs/formats.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <array>

#include "server/base/text.h"

namespace trueseed {
namespace {

struct Format {
  std::string_view flag;
  std::string_view title;
  absl::Status (*read)(Input&, EdgeStream&);
};

constexpr std::array<Format, 5> kFormats = {{{"edge-list", "edge list", ReadEdgeList},
                                             {"matrix-market", "Matrix Market", ReadMatrixMarket},
                                             {"pajek", "Pajek", ReadPajek},
                                             {"gml", "GML", ReadGml},
                                             {"graphml", "GraphML", ReadGraphMl}}};

// The text in lower case, without blanks or comment lines, and with one space for each line end.
std::string Squeezed(std::string_view head) {
  std::string text;
  for (absl::string_view line :
       absl::StrSplit(absl::string_view(head.data(), head.size()), absl::ByAnyChar("\r\n"))) {
    line = absl::StripAsciiWhitespace(line);
    const bool banner =
        text.empty() &&
        absl::AsciiStrToLower(line.substr(0, 16)).find("%matrixmarket") != std::string::npos;
    if (line.empty() || ((line[0] == '#' || line[0] == '%') && !banner)) continue;
    for (const char c : line) {
      if (!absl::ascii_isspace(c)) text += absl::ascii_tolower(c);
    }
    text += ' ';
  }
  return text;
}

absl::StatusOr<std::string_view> Recognise(std::string_view head) {
  const std::string text = Squeezed(head);
  const auto starts = [&](std::initializer_list<std::string_view> words) {
    return std::ranges::any_of(words,
                               [&](std::string_view word) { return text.starts_with(word); });
  };
  const auto has = [&](std::string_view word) { return text.find(word) != std::string::npos; };
  if (starts({"%%matrixmarket", "%matrixmarket"})) return "matrix-market";
  if (starts({"*vertices", "*network"})) return "pajek";
  if (starts({"<"}) && has("graphml")) return "graphml";
  if (starts({"graph", "creator", "version", "comment"}) && (has("graph[") || has("graph [")))
    return "gml";
  if (starts({"<?xml", "<!doctype", "<html", "<gexf", "{\"", "{ ", "[{", "[[", "[ ", "nodedef>",
              "%pdf"}) ||
      (starts({"digraph", "graph", "strict"}) && has("{") && (has("->") || has("--")))) {
    return InvalidArgument(
        "this is not an edge list, Matrix Market, Pajek, GML or GraphML; convert it, or give "
        "--format");
  }
  return "edge-list";
}

}  // namespace

absl::Status ReadGraph(Input& text, const FileOptions& options, FileReport& report,
                       GraphWriter& writer) {
  constexpr size_t kHead = 64 << 10;
  std::string_view flag = options.format;
  if (flag.empty()) {
    ASSIGN_OR_RETURN(const std::string_view head, text.Peek(kHead));
    ASSIGN_OR_RETURN(flag, Recognise(head.substr(0, kHead)));
  }
  const auto* const format = std::ranges::find(kFormats, flag, &Format::flag);
  if (format == kFormats.end()) {
    return InvalidArgument("--format is {}; give edge-list, matrix-market, pajek, gml or graphml",
                           Quoted(flag));
  }
  const bool table_options = options.delimiter || options.header || options.counts_line ||
                             !options.source_column.empty() || !options.target_column.empty();
  if (table_options && flag != "edge-list") {
    return InvalidArgument(
        "the flags for delimiters, headers, counts and columns have no effect on {}",
        format->title);
  }
  if (options.labels_as_ids && (flag == "edge-list" || flag == "matrix-market")) {
    return InvalidArgument("--node-ids has no effect, as this format has no labels");
  }
  report.detected.emplace_back(format->title);
  EdgeStream edges(options, report, writer);
  RETURN_IF_ERROR(format->read(text, edges));
  edges.Finish();
  return absl::OkStatus();
}

}  // namespace trueseed
