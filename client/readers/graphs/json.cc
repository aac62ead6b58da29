// JSON, through simdjson. Lines are parsed one at a time, and a document as a whole.

#include "client/readers/graphs/json.h"

#include <absl/strings/ascii.h>
#include <re2/re2.h>

#include "client/readers/graphs/foreign_formats.h"
#include "client/readers/graphs/formats.h"
#include "client/readers/graphs/json_records.h"
#include "client/readers/graphs/node_link.h"
#include "client/readers/tables/row_reader.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

namespace dom = simdjson::dom;

constexpr size_t kMostDocumentBytes = size_t{1} << 30;

// Python writes NaN and Infinity, which JSON does not have. Empty if there are none.
std::string WithNullForNonNumbers(std::string_view text) {
  std::string mended;
  size_t copied = 0;
  bool quoted = false;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '"') quoted = !quoted;
    if (quoted && text[at] == '\\') ++at;
    if (quoted || at < copied) continue;
    for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
      if (!text.substr(at).starts_with(word)) continue;
      mended.append(text.substr(copied, at - copied)).append("null");
      copied = at + word.size();
    }
  }
  return copied == 0 ? "" : mended.append(text.substr(copied));
}

class Parser {
 public:
  // The result lasts until the next call.
  absl::StatusOr<dom::element> Parse(std::string_view text) {
    // No id may hold a NUL, and the decoder has refused those that were not escaped.
    for (size_t at = 0; (at = text.find('\\', at)) != std::string_view::npos; at += 2) {
      if (text.substr(at).starts_with("\\u0000")) return InvalidArgument("a string holds a NUL");
    }
    dom::element value;
    simdjson::error_code error = parser_.max_depth() == kMaxNesting
                                     ? simdjson::SUCCESS
                                     : parser_.allocate(text.size(), kMaxNesting);
    if (error == simdjson::SUCCESS) error = parser_.parse(text.data(), text.size()).get(value);
    if (error == simdjson::SUCCESS) return value;
    const std::string mended = WithNullForNonNumbers(text);
    if (!mended.empty()) error = parser_.parse(mended).get(value);
    if (error == simdjson::SUCCESS) return value;
    return InvalidArgument("the JSON is malformed or truncated ({}){}",
                           simdjson::error_message(error),
                           error == simdjson::NUMBER_ERROR ? "; quote ids of over 64 bits" : "");
  }

 private:
  dom::parser parser_;
};

struct Destination {
  const FileOptions& options;
  TableReader read;
  EdgeStream* edges = nullptr;  // if a node-link graph is welcome
};

absl::Status ReadRecords(NextRecord next, std::vector<std::string> header, const Destination& to) {
  ASSIGN_OR_RETURN(JsonTable table, TableOfRecords(std::move(next), std::move(header), to.options));
  return to.read(*table.text, std::move(table.dialect), table.options);
}

absl::Status ReadLines(Input& text, const Destination& to) {
  Parser parser;
  RowReader lines(text, kWholeLine);
  uint64_t given = 0;
  bool ended = false;
  const auto next = [&]() -> absl::StatusOr<std::optional<dom::element>> {
    if (ended) return std::nullopt;
    if (given == lines.line()) {
      ASSIGN_OR_RETURN(const bool more, lines.Next());
      ended = !more;
      if (ended) return std::nullopt;
    }
    const auto value = parser.Parse(++given < lines.line() ? "null" : lines.text());
    RETURN_IF_ERROR(lines.Blame(value.status()));
    return *value;
  };
  return ReadRecords(next, {}, to);
}

absl::Status ReadArray(dom::array records, std::vector<std::string> header, const Destination& to) {
  auto at = records.begin();
  const auto next = [&]() -> absl::StatusOr<std::optional<dom::element>> {
    if (at == records.end()) return std::nullopt;
    return *at++;
  };
  return ReadRecords(next, std::move(header), to);
}

std::optional<dom::array> ArrayAt(dom::object object, std::initializer_list<const char*> keys) {
  for (const char* key : keys) {
    if (dom::array found; object[key].get(found) == simdjson::SUCCESS) return found;
  }
  return std::nullopt;
}

std::optional<bool> StatedUndirected(dom::object graph) {
  if (std::string_view type;
      graph["options"]["type"].get(type) == simdjson::SUCCESS && type != "mixed")
    return type == "undirected";
  for (const std::string_view key : {"directed", "is_directed", "isDirected", "undirected"}) {
    dom::element value;
    if (graph[key].get(value) != simdjson::SUCCESS) continue;
    const std::string word = absl::AsciiStrToLower(TextOf(value));
    if (word == "true" || word == "1") return key == "undirected";
    if (word == "false" || word == "0") return key != "undirected";
  }
  return std::nullopt;
}

absl::Status ReadObject(dom::object graph, const Destination& to) {
  dom::object holder = graph;
  for (const char* key : {"elements", "graph"}) {
    if (dom::object inner;
        graph[key].get(inner) == simdjson::SUCCESS && ArrayAt(inner, {"edges", "links"}))
      holder = inner;
  }
  dom::element nodes;
  const bool has_nodes = std::ranges::any_of(std::array{"nodes", "vertices"}, [&](const char* key) {
    return holder[key].get(nodes) == simdjson::SUCCESS && (nodes.is_array() || nodes.is_object());
  });
  const auto links = ArrayAt(holder, {"links", "edges"});
  FileOptions options = to.options;
  for (const dom::object& object : {holder, graph}) {
    if (const auto stated = StatedUndirected(object)) options.stated_undirected = stated;
  }
  if (has_nodes && links && to.edges != nullptr)
    return ReadNodeLink(nodes, *links, options.stated_undirected, *to.edges);
  if (const auto records = links ? links : ArrayAt(graph, {"data", "rows", "results"})) {
    std::vector<std::string> header;
    if (const auto columns = ArrayAt(graph, {"columns"})) {
      for (const dom::element column : *columns) header.push_back(TextOf(column));
    }
    return ReadArray(*records, std::move(header), {options, to.read, to.edges});
  }
  return InvalidArgument(
      "this JSON is not an edge list or a node-link graph; write a record for each edge, as "
      "pandas' to_json(orient=\"records\") does, or use networkx.node_link_data");
}

// A first line that is whole, and is followed by another or is itself a flat record.
absl::StatusOr<bool> HasLines(Input& text) {
  ASSIGN_OR_RETURN(std::string_view head, text.Peek(kMaxLineBytes + 2));
  head.remove_prefix(std::min(head.size(), head.find_first_not_of(" \t\r\n")));
  const size_t end = std::min(head.size(), head.find_first_of("\r\n"));
  Parser parser;
  const auto first = parser.Parse(head.substr(0, std::min(end, kMaxLineBytes)));
  if (!first.ok()) return false;
  if (head.find_first_not_of(" \t\r\n\x1A", end) != std::string_view::npos) return true;
  const std::string_view inside = head.substr(1, end - 1);
  return inside.find_first_of("[{") == std::string_view::npos;
}

absl::Status Read(Input& text, const Destination& to) {
  ASSIGN_OR_RETURN(const bool lines, HasLines(text));
  if (lines) return ReadLines(text, to);
  std::string_view whole;
  for (size_t wanted = 0; whole.size() >= wanted;) {
    if (whole.size() > kMostDocumentBytes) {
      return ResourceExhausted("a JSON document may have {}; write JSON Lines or CSV",
                               ReadableBytes(kMostDocumentBytes));
    }
    wanted = std::min(2 * whole.size(), kMostDocumentBytes) + 1;
    ASSIGN_OR_RETURN(whole, text.Peek(wanted));
  }
  if (Trimmed(whole).empty()) return absl::OkStatus();
  Parser parser;
  ASSIGN_OR_RETURN(const dom::element document, parser.Parse(whole));
  if (dom::array records; document.get(records) == simdjson::SUCCESS)
    return ReadArray(records, {}, to);
  if (dom::object graph; document.get(graph) == simdjson::SUCCESS) return ReadObject(graph, to);
  return InvalidArgument("this JSON is a single value");
}

}  // namespace

bool IsJson(std::string_view head) {
  static const RE2 start(
      R"(\s*(\{\s*("[^\n]*"\s*:|$)|\[\s*([\[{]\s*["\d\[{-]|("[^"]*"|-?[\d.]+)\s*,[^\]\n]*\]\s*(\n|\r|$))))",
      RE2::Latin1);
  re2::StringPiece rest(head.data(), head.size());
  return RE2::Consume(&rest, start);
}

absl::Status ReadAnyTable(Input& text, const FileOptions& options, bool one_column,
                          TableReader read) {
  const auto unless_empty = [&](Input& rows, Dialect dialect, const FileOptions& stated) {
    return dialect.rows.empty() ? absl::OkStatus() : read(rows, std::move(dialect), stated);
  };
  ASSIGN_OR_RETURN(const std::string_view head, text.Peek(1 << 16));
  if (IsJson(head)) return Read(text, {options, unless_empty});
  ASSIGN_OR_RETURN(Dialect dialect, GuessDialect(text, options, one_column));
  return unless_empty(text, std::move(dialect), options);
}

absl::Status ReadJson(Input& text, EdgeStream& edges) {
  const auto read = [&](Input& rows, Dialect dialect, const FileOptions& options) {
    if (options.header == false) RETURN_IF_ERROR(RefuseForeignTable(dialect));
    return ReadEdgeTable(rows, std::move(dialect), options, edges);
  };
  return Read(text, {edges.options(), read, &edges});
}

}  // namespace trueseed
