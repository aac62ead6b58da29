// GraphML, through Expat. Nested graphs are flattened.

#include <absl/strings/ascii.h>
#include <expat.h>

#include <new>
#include <set>
#include <vector>

#include "client/readers/graphs/formats.h"
#include "client/readers/graphs/node_names.h"
#include "server/base/text.h"
#include "server/tables/headings.h"

namespace trueseed {
namespace {

std::string Attribute(const XML_Char** attributes, std::string_view name) {
  for (; *attributes != nullptr; attributes += 2) {
    if (attributes[0] == name) return attributes[1];
  }
  return "";
}

class GraphMlReader {
 public:
  GraphMlReader(Input& text, EdgeStream& edges)
      : text_(text),
        edges_(edges),
        names_(edges, false),
        parser_(XML_ParserCreate("UTF-8"), XML_ParserFree) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(
        parser_.get(),
        [](void* self, const XML_Char* name, const XML_Char** attributes) {
          Handle(self, [&](GraphMlReader& reader) { return reader.Start(name, attributes); });
        },
        [](void* self, const XML_Char*) {
          Handle(self, [](GraphMlReader& reader) { return reader.End(); });
        });
    XML_SetCharacterDataHandler(parser_.get(), [](void* self, const XML_Char* data, int size) {
      Handle(self, [&](GraphMlReader& reader) {
        return reader.Collect({data, static_cast<size_t>(size)});
      });
    });
    XML_SetEntityDeclHandler(parser_.get(), [](void* self, auto...) {
      Handle(self, [](GraphMlReader&) {
        return InvalidArgument("entities can expand without end, and are not read; expand them");
      });
    });
  }

  absl::Status Run() {
    constexpr uint64_t kLongestMarkup = 16 << 20;  // yEd embeds pictures
    for (bool started = false, last = false; !last;) {
      ASSIGN_OR_RETURN(std::string_view chunk, text_.Peek(1));
      text_.Skip(chunk.size());
      last = chunk.empty();
      if (!started) chunk.remove_prefix(std::min(chunk.size(), chunk.find_first_not_of(" \t\r\n")));
      started = started || !chunk.empty();
      unparsed_ += chunk.size();
      if (XML_Parse(parser_.get(), chunk.data(), static_cast<int>(chunk.size()),
                    static_cast<int>(last)) != XML_STATUS_OK) {
        Fail(InvalidArgument("the XML is malformed or truncated ({})",
                             XML_ErrorString(XML_GetErrorCode(parser_.get()))));
      }
      if (unparsed_ > kLongestMarkup)
        Fail(InvalidArgument("a tag is longer than {}", ReadableBytes(kLongestMarkup)));
      RETURN_IF_ERROR(status_);
    }
    return names_.Settle();
  }

 private:
  struct Element {
    std::string name;
    std::string id;  // of a node or a key; for data, its key
    std::string source;
    std::string target;
    std::string content;  // a node's label, an edge's value, or the text of data
    std::optional<bool> undirected;
  };

  template <typename Action>
  static void Handle(void* self, Action action) {
    auto& reader = *static_cast<GraphMlReader*>(self);
    reader.unparsed_ = 0;
    if (reader.status_.ok()) reader.Fail(action(reader));
    if (!reader.status_.ok()) XML_StopParser(reader.parser_.get(), XML_FALSE);
  }

  void Fail(const absl::Status& status) {
    if (status.ok() || !status_.ok()) return;
    status_ = absl::IsInvalidArgument(status)
                  ? At(fmt::format("line {}", XML_GetCurrentLineNumber(parser_.get())), status)
                  : status;
  }

  absl::Status Start(std::string_view qualified, const XML_Char** attributes) {
    if (open_.size() == kMaxNesting)
      return InvalidArgument("elements are nested more than {} deep", kMaxNesting);
    const Element parent =
        open_.empty() ? Element()
                      : Element{.name = open_.back().name, .undirected = open_.back().undirected};
    Element& element = open_.emplace_back();
    const bool foreign = parent.name == "data" || parent.name == "foreign";
    element.name = foreign ? "foreign" : qualified.substr(qualified.find(':') + 1);
    element.id = Attribute(attributes, element.name == "data" ? "key" : "id");
    element.undirected = parent.undirected;
    if (element.name == "hyperedge")
      return InvalidArgument("a hyperedge has no direction of influence; write it as edges");
    if (element.name == "key")
      NoteKey(element.id, Attribute(attributes, "attr.name"), Attribute(attributes, "for"));
    if (element.name == "graph") {
      if (open_.size() == 2 && std::exchange(has_graph_, true))
        return InvalidArgument("a second graph starts; keep one in a file");
      if (const std::string stated = Attribute(attributes, "edgedefault"); !stated.empty())
        element.undirected = stated == "undirected";
    }
    if (element.name == "edge") {
      element.source = Attribute(attributes, "source");
      element.target = Attribute(attributes, "target");
      element.content = default_value_;
      if (const std::string stated = Attribute(attributes, "directed"); !stated.empty()) {
        element.undirected = stated == "false" || stated == "0";
      }
    }
    return absl::OkStatus();
  }

  // NetworkX declares a key for each type that an attribute has, all under one name.
  void NoteKey(const std::string& id, const std::string& attribute, const std::string& domain) {
    const std::string name = Normalized(attribute.empty() ? id : attribute);
    if (domain != "edge" && domain != "graph" && (name == "label" || name == "name")) {
      if (name != std::exchange(label_name_, name)) label_keys_.clear();
      label_keys_.insert(id);
    }
    const size_t rank = edges_.ValueRank(name).value_or(SIZE_MAX);
    if (domain == "node" || domain == "graph" || rank == SIZE_MAX || rank > value_rank_) return;
    if (rank < std::exchange(value_rank_, rank)) {
      value_keys_.clear();
      default_value_.clear();
    }
    value_keys_.insert(id);
  }

  absl::Status Collect(std::string_view data) {
    if (open_.empty()) return absl::OkStatus();
    Element& element = open_.back();
    const bool wanted = element.name == "default" ||
                        (element.name == "data" &&
                         (value_keys_.contains(element.id) || label_keys_.contains(element.id)));
    if (wanted) element.content += data;
    if (element.content.size() <= kMaxLineBytes) return absl::OkStatus();
    return InvalidArgument("a value is longer than {}", ReadableBytes(kMaxLineBytes));
  }

  absl::Status End() {
    Element element = std::move(open_.back());
    open_.pop_back();
    absl::StripAsciiWhitespace(&element.content);
    if (open_.empty()) return absl::OkStatus();
    Element& parent = open_.back();
    if (element.name == "default" && value_keys_.contains(parent.id))
      default_value_ = element.content;
    if (element.name == "data" &&
        (parent.name == "edge" ? value_keys_ : label_keys_).contains(element.id))
      parent.content = element.content;
    if (element.name == "node") {
      return element.id.empty() ? InvalidArgument("the node has no id")
                                : names_.Declare(element.id, element.content);
    }
    if (element.name != "edge") return absl::OkStatus();
    if (element.source.empty() || element.target.empty())
      return InvalidArgument("the edge needs a source and a target");
    ASSIGN_OR_RETURN(const std::string_view source, names_.IdOf(element.source));
    ASSIGN_OR_RETURN(const std::string_view target, names_.IdOf(element.target));
    return edges_.AddWritten(source, target, element.content, element.undirected);
  }

  Input& text_;
  EdgeStream& edges_;
  NodeNames names_;
  const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  absl::Status status_;
  uint64_t unparsed_ = 0;  // bytes since Expat last called back
  std::vector<Element> open_;
  bool has_graph_ = false;
  std::string label_name_;
  std::set<std::string> label_keys_;
  std::set<std::string> value_keys_;
  size_t value_rank_ = SIZE_MAX;
  std::string default_value_;
};

}  // namespace

absl::Status ReadGraphMl(Input& text, EdgeStream& edges) {
  return GraphMlReader(text, edges).Run();
}

}  // namespace trueseed
