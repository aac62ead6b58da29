#include "client/readers/graphs/node_names.h"

#include <algorithm>
#include <vector>

#include "server/base/text.h"

namespace trueseed {

NodeNames::NodeNames(EdgeStream& edges, bool prefer_labels)
    : edges_(edges), use_labels_(edges.options().labels_as_ids) {
  if (!use_labels_ && !prefer_labels) use_labels_ = false;
}

absl::Status NodeNames::Declare(const std::string& key, const std::string& label) {
  if (use_labels_ == false) {
    if (!label.empty() && label != key && !edges_.options().labels_as_ids &&
        !std::exchange(noted_labels_, true)) {
      edges_.report().Notice(
          fmt::format("the ids are the keys, such as {} for {}; --node-ids label takes the names",
                      Quoted(key), Quoted(label)));
    }
    return edges_.writer().AddNode(key);
  }
  if (!labels_.emplace(key, label).second)
    return InvalidArgument("node {} is declared twice", Quoted(key));
  if (!settled_) return absl::OkStatus();
  if (!label.empty() && !edges_.writer().HasNode(label)) return edges_.writer().AddNode(label);
  return InvalidArgument("node {} has no label of its own; give --node-ids key", Quoted(key));
}

absl::Status NodeNames::Settle(uint64_t expected) {
  if (std::exchange(settled_, true) || use_labels_ == false) return absl::OkStatus();
  std::vector<std::string_view> labels;
  labels.reserve(labels_.size());
  for (const auto& [key, label] : labels_) labels.emplace_back(label);
  std::ranges::sort(labels);
  const bool any = !labels.empty() && !labels.back().empty();
  const bool usable = any && !labels.front().empty() && labels.size() >= expected &&
                      std::ranges::adjacent_find(labels) == labels.end();
  if (use_labels_ == true && !usable)
    return InvalidArgument("some labels are missing or repeated; give --node-ids key");
  use_labels_ = usable;
  if (usable) edges_.report().Detect("labels as ids");
  if (any && !usable)
    edges_.report().Notice("some labels are missing or repeated, so the nodes' keys are their ids");
  // A hash table's order differs between runs, and a repeated upload must be the same.
  std::vector<std::string_view> ids;
  ids.reserve(labels_.size());
  for (const auto& [key, label] : labels_) ids.emplace_back(usable ? label : key);
  std::ranges::sort(ids);
  for (const std::string_view id : ids) RETURN_IF_ERROR(edges_.writer().AddNode(id));
  return absl::OkStatus();
}

absl::StatusOr<std::string_view> NodeNames::IdOf(std::string_view key) {
  RETURN_IF_ERROR(Settle());
  if (!uses_labels()) return key;
  const auto found = labels_.find(absl::string_view(key.data(), key.size()));
  if (found != labels_.end()) return found->second;
  return InvalidArgument(
      "node {} is not declared before this edge; declare it, or give --node-ids key", Quoted(key));
}

}  // namespace trueseed
