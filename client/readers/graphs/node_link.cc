#include "client/readers/graphs/node_link.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "client/readers/graphs/json_records.h"
#include "client/readers/graphs/node_names.h"
#include "server/base/text.h"
#include "server/tables/id_cell.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

namespace dom = simdjson::dom;

// Calls `visit` with each key and value of an item, and of its "data" or "attributes".
template <typename Visit>
void ForEachField(dom::element item, Visit visit) {
  for (const auto& holder :
       {item.get_object(), item["data"].get_object(), item["attributes"].get_object()}) {
    if (holder.error() != simdjson::SUCCESS) continue;
    for (const auto [key, value] : holder.value_unsafe()) {
      if (!value.is_null()) visit(key, value);
    }
  }
}

// D3 puts the whole node in place of its id, once a simulation has run.
std::string IdIn(dom::element value) {
  if (dom::element id; value["id"].get(id) == simdjson::SUCCESS) value = id;
  const std::string text = TextOf(value);
  const auto number = value.is_number() ? AsFloatId(text) : std::nullopt;
  return number && number->exact ? number->digits : text;
}

// The first of these keys that the item has; empty if it has none.
std::string Field(dom::element item, std::initializer_list<std::string_view> keys) {
  std::string found;
  for (const std::string_view wanted : keys) {
    ForEachField(item, [&](std::string_view key, dom::element value) {
      if (key == wanted && found.empty()) found = IdIn(value);
    });
  }
  return found;
}

class NodeLinkReader {
 public:
  NodeLinkReader(dom::element nodes, dom::array links, EdgeStream& edges)
      : nodes_(nodes), links_(links), edges_(edges), names_(edges, false) {}

  absl::Status Run(std::optional<bool> undirected) {
    if (dom::object keyed; nodes_.get(keyed) == simdjson::SUCCESS) {
      for (const auto [id, node] : keyed) RETURN_IF_ERROR(Declare(std::string(id), node));
    } else {
      for (const dom::element node : dom::array(nodes_))
        RETURN_IF_ERROR(Declare(
            node.is_object() ? Field(node, {"id", "key", "name", "label"}) : IdIn(node), node));
    }
    by_place_ = LinksGivePlaces();
    if (by_place_)
      edges_.report().Notice(
          "the links give no declared ids, and are read as places in the list of nodes");
    size_t count = 0;
    for (const dom::element link : links_) {
      ++count;
      if (absl::Status added = Add(link, undirected); !added.ok())
        return At(fmt::format("link {}", count), added);
    }
    return names_.Settle();
  }

 private:
  absl::Status Declare(std::string id, dom::element node) {
    ids_.push_back(std::move(id));
    return At(fmt::format("node {}", ids_.size()),
              names_.Declare(ids_.back(), Field(node, {"label", "name"})));
  }

  std::array<std::string, 2> EndsOf(dom::element link) const {
    if (dom::element from, to;
        link.at(0).get(from) == simdjson::SUCCESS && link.at(1).get(to) == simdjson::SUCCESS)
      return {IdIn(from), IdIn(to)};
    const FileOptions& options = edges_.options();
    return {options.source_column.empty() ? Field(link, {"source", "from", "src"})
                                          : Field(link, {options.source_column}),
            options.target_column.empty() ? Field(link, {"target", "to", "dst"})
                                          : Field(link, {options.target_column})};
  }

  // As D3 and NetworkX did in their early versions.
  bool LinksGivePlaces() const {
    const absl::flat_hash_set<std::string> declared(ids_.begin(), ids_.end());
    bool all_declared = true;
    for (const dom::element link : links_) {
      for (const std::string& end : EndsOf(link)) {
        if (WholeNumber(end).value_or(ids_.size()) >= ids_.size()) return false;
        all_declared = all_declared && declared.contains(end);
      }
    }
    return !all_declared;
  }

  absl::Status Add(dom::element link, std::optional<bool> undirected) {
    std::array<std::string, 2> ends = EndsOf(link);
    for (std::string& end : ends) {
      if (end.empty())
        return InvalidArgument(
            "it needs a source and a target; --source-column and --target-column name other keys");
      if (by_place_) end = ids_[WholeNumber(end).value_or(0)];
      ASSIGN_OR_RETURN(const std::string_view id, names_.IdOf(end));
      end = std::string(id);
    }
    std::string value;
    size_t best = SIZE_MAX;
    ForEachField(link, [&](std::string_view key, dom::element field) {
      if (key == "undirected" && field.is_bool()) undirected = field.get_bool().value_unsafe();
      if (const size_t rank = edges_.ValueRank(key).value_or(SIZE_MAX); rank < best) {
        best = rank;
        value = TextOf(field);
      }
    });
    if (dom::element third; link.at(2).get(third) == simdjson::SUCCESS) value = TextOf(third);
    return edges_.AddWritten(ends[0], ends[1], value, undirected);
  }

  const dom::element nodes_;
  const dom::array links_;
  EdgeStream& edges_;
  NodeNames names_;
  std::vector<std::string> ids_;
  bool by_place_ = false;
};

}  // namespace

absl::Status ReadNodeLink(dom::element nodes, dom::array links, std::optional<bool> undirected,
                          EdgeStream& edges) {
  edges.report().Detect("node-link");
  return NodeLinkReader(nodes, links, edges).Run(undirected);
}

}  // namespace trueseed
