// GML: graph [ directed 1 node [ id 1 label "a" ] edge [ source 1 target 2 ] ]. A graph that does
// not say `directed 1` is undirected.

#include <absl/strings/ascii.h>

#include <vector>

#include "client/readers/graphs/formats.h"
#include "client/readers/graphs/gml_tokens.h"
#include "client/readers/graphs/node_names.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

using Kind = GmlToken::Kind;

class GmlReader {
 public:
  GmlReader(Input& text, EdgeStream& edges) : tokens_(text), edges_(edges), names_(edges, true) {}

  absl::Status Run() {
    absl::Status status = ReadPairs();
    return absl::IsInvalidArgument(status) ? At(fmt::format("line {}", tokens_.line()), status)
                                           : status;
  }

 private:
  struct Item {  // a node or an edge
    std::string id;
    std::string label;
    std::string source;
    std::string target;
    std::string value;
    size_t value_rank = SIZE_MAX;
  };

  absl::Status ReadPairs() {
    while (true) {
      ASSIGN_OR_RETURN(GmlToken key, tokens_.Next());
      if (key.kind == Kind::kEnd) break;
      if (key.kind == Kind::kClose) {
        RETURN_IF_ERROR(Close());
        continue;
      }
      absl::AsciiStrToLower(&key.text);
      ASSIGN_OR_RETURN(GmlToken value, tokens_.Next());
      if (key.kind != Kind::kWord || value.kind == Kind::kClose || value.kind == Kind::kEnd) {
        return InvalidArgument("a key and a value were expected at {}", Quoted(key.text));
      }
      RETURN_IF_ERROR(value.kind == Kind::kOpen ? Open(key.text)
                                                : Set(key.text, std::move(value.text)));
    }
    if (!path_.empty()) return InvalidArgument("a [ is never closed; the file may be truncated");
    return names_.Settle();
  }

  bool InGraphAt(size_t depth) const { return path_.size() == depth && path_[0] == "graph"; }

  absl::Status Open(const std::string& key) {
    if (path_.size() == kMaxNesting)
      return InvalidArgument("lists are nested more than {} deep", kMaxNesting);
    path_.push_back(key);
    if (InGraphAt(1) && std::exchange(has_graph_, true))
      return InvalidArgument("a second graph starts; keep one in a file");
    if (InGraphAt(2)) item_ = Item();
    return absl::OkStatus();
  }

  absl::Status Set(const std::string& key, std::string value) {
    if (InGraphAt(1) && key == "directed") {
      const bool undirected = value == "0" || value == "false";
      if (undirected != undirected_ && edges_.edges() > 0 && !edges_.options().undirected) {
        return InvalidArgument(
            "the direction is stated after the first edge; give --directed or --undirected");
      }
      undirected_ = undirected;
    }
    if (!InGraphAt(2)) return absl::OkStatus();
    if (key == "id") item_.id = value;
    if (key == "label" || (key == "name" && item_.label.empty())) item_.label = value;
    if (key == "source") item_.source = value;
    if (key == "target") item_.target = value;
    if (const size_t rank = edges_.ValueRank(key).value_or(SIZE_MAX); rank < item_.value_rank) {
      item_.value = std::move(value);
      item_.value_rank = rank;
    }
    return absl::OkStatus();
  }

  absl::Status Close() {
    if (path_.empty()) return InvalidArgument("a ] closes nothing");
    const std::string kind = InGraphAt(2) ? path_.back() : "";
    path_.pop_back();
    if (kind == "node")
      return item_.id.empty() ? InvalidArgument("the node has no id")
                              : names_.Declare(item_.id, item_.label);
    if (kind != "edge") return absl::OkStatus();
    if (item_.source.empty() || item_.target.empty())
      return InvalidArgument("the edge needs a source and a target");
    ASSIGN_OR_RETURN(const std::string_view source, names_.IdOf(item_.source));
    ASSIGN_OR_RETURN(const std::string_view target, names_.IdOf(item_.target));
    return edges_.AddWritten(source, target, item_.value, undirected_);
  }

  GmlTokens tokens_;
  EdgeStream& edges_;
  NodeNames names_;
  std::vector<std::string> path_;
  bool has_graph_ = false;
  bool undirected_ = true;
  Item item_;
};

}  // namespace

absl::Status ReadGml(Input& text, EdgeStream& edges) { return GmlReader(text, edges).Run(); }

}  // namespace trueseed
