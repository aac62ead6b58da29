#include "client/readers/graphs/formats.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <re2/re2.h>

#include <algorithm>
#include <array>

#include "client/readers/graphs/foreign_formats.h"
#include "client/readers/graphs/json.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

struct Format {
  std::string_view flag;
  std::string_view title;
  absl::Status (*read)(Input&, EdgeStream&);
};

constexpr auto kFormats =
    std::to_array<Format>({{"edge-list", "edge list", ReadEdgeList},
                           {"adjacency-list", "adjacency list", ReadAdjacencyList},
                           {"json", "JSON", ReadJson},
                           {"matrix-market", "Matrix Market", ReadMatrixMarket},
                           {"pajek", "Pajek", ReadPajek},
                           {"gml", "GML", ReadGml},
                           {"graphml", "GraphML", ReadGraphMl}});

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

// Comments that speak of a matrix, and then its size.
bool IsBareMatrixMarket(std::string_view head) {
  static const RE2 start(
      R"((?i)(?:%.*\n)*%.*(?:matrix|coordinate).*\n(?:%.*\n)*\s*(\d+) +(\d+) +\d+\s*\n)",
      RE2::Latin1);
  re2::StringPiece rest(head.data(), head.size());
  std::string rows;
  std::string columns;
  return RE2::Consume(&rest, start, &rows, &columns) && rows == columns;
}

absl::StatusOr<std::string_view> Recognise(std::string_view head) {
  const std::string text = Squeezed(head);
  const auto starts = [&](std::initializer_list<std::string_view> words) {
    return std::ranges::any_of(words,
                               [&](std::string_view word) { return text.starts_with(word); });
  };
  const auto has = [&](std::string_view word) { return text.find(word) != std::string::npos; };
  if (starts({"%%matrixmarket", "%matrixmarket"}) || IsBareMatrixMarket(head))
    return "matrix-market";
  if (starts({"*vertices", "*network"})) return "pajek";
  if (starts({"<"}) && has("graphml")) return "graphml";
  if (starts({"graph", "creator", "version", "comment"}) && (has("graph[") || has("graph [")))
    return "gml";
  if (IsJson(head)) return "json";
  RETURN_IF_ERROR(RefuseForeignText(head));
  return "edge-list";
}

}  // namespace

absl::Status ReadGraph(Input& text, EdgeStream& edges) {
  constexpr size_t kHead = 64 << 10;
  const FileOptions& options = edges.options();
  ASSIGN_OR_RETURN(std::string_view head, text.Peek(kHead));
  head = head.substr(0, kHead);
  if (head.empty() && options.format.empty()) return absl::OkStatus();
  std::string_view flag = options.format;
  if (flag.empty()) {
    ASSIGN_OR_RETURN(flag, Recognise(head));
  } else if (flag == "edge-list" && IsJson(head)) {
    return InvalidArgument("this is JSON, not an edge list; leave --format out");
  }
  const auto* const format = std::ranges::find(kFormats, flag, &Format::flag);
  if (format == kFormats.end()) {
    return InvalidArgument(
        "--format is {}; give edge-list, adjacency-list, json, matrix-market, pajek, gml or "
        "graphml",
        Quoted(flag));
  }
  const bool has_columns = flag == "edge-list" || flag == "json";
  const bool misplaced = (options.delimiter && flag != "edge-list" && flag != "adjacency-list") ||
                         ((options.header || options.counts_line) && flag != "edge-list") ||
                         (!has_columns && !(options.source_column + options.target_column).empty());
  if (misplaced) {
    return InvalidArgument(
        "the flags for delimiters, headers, counts and columns have no effect on {}",
        format->title);
  }
  if (options.labels_as_ids && (flag.ends_with("-list") || flag == "matrix-market")) {
    return InvalidArgument("--node-ids has no effect, as this format has no labels");
  }
  edges.report().Detect(format->title);
  return format->read(text, edges);
}

}  // namespace trueseed
