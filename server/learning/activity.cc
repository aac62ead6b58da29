#include "server/learning/activity.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <numeric>

#include "server/base/limits.h"
#include "server/sampling/random.h"

namespace trueseed {
namespace {

constexpr const char* kPurpose = "holding the log";
constexpr NodeId kUnknown = UINT32_MAX;
constexpr int64_t kLatestMicros = int64_t{1} << 60;  // so that differences cannot overflow

uint64_t BytesFor(uint64_t rows, NodeId nodes) {
  return sizeof(Event) * rows + 2 * sizeof(uint64_t) * (uint64_t{nodes} + 1);
}

}  // namespace

void Activity::Index(NodeId node_count) {
  PageArray<uint64_t> ends(node_count + 1);
  for (const Event& row : adoptions_) {
    if (row.user != kUnknown) ++ends[row.user + 1];
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  PageArray<Event> grouped(ends[node_count]);
  for (const Event& row : adoptions_) {
    if (row.user != kUnknown) grouped[ends[row.user]++] = row;
  }
  adoptions_ = std::move(grouped);
  KeepFirsts(ends.span().first(node_count));
}

void Activity::KeepFirsts(std::span<const uint64_t> ends) {
  const auto node_count = static_cast<NodeId>(ends.size());
  const auto rows_of = [&](NodeId user) {
    const uint64_t begin = user == 0 ? 0 : ends[user - 1];
    return adoptions_.span().subspan(begin, ends[user] - begin);
  };
  tbb::parallel_for(NodeId{0}, node_count, [&](NodeId user) {
    std::ranges::sort(rows_of(user), {},
                      [](auto& row) { return std::pair(row.campaign, row.micros); });
  });
  offsets_ = PageArray<uint64_t>(node_count + 1);
  uint64_t kept = 0;
  for (NodeId user = 0; user < node_count; ++user) {
    for (const Event row : rows_of(user)) {
      if (kept == offsets_[user] || adoptions_[kept - 1].campaign != row.campaign)
        adoptions_[kept++] = {user, row.campaign, row.micros};
    }
    offsets_[user + 1] = kept;
  }
  counts_.repeats = adoptions_.size() - kept;
  memory_.Release(memory_.bytes() - adoptions_.bytes() - offsets_.bytes());
}

absl::StatusOr<Activity> Activity::Shuffled(MemoryBudget& budget) const {
  const auto node_count = static_cast<NodeId>(offsets_.size() - 1);
  Activity copy;
  copy.memory_ = Reservation(budget);
  RETURN_IF_ERROR(copy.memory_.Grow(BytesFor(adoption_count(), node_count), "shuffling the log"));
  copy.starts_ = starts_;
  copy.adoptions_ = PageArray<Event>(adoption_count());
  std::copy_n(adoptions_.begin(), adoption_count(), copy.adoptions_.begin());
  Dice(SubKey(0, 0)).Shuffle(copy.adoptions_.span());
  copy.KeepFirsts(offsets_.span().subspan(1));
  return copy;
}

absl::Status ActivityBuilder::AddId(std::string_view id, IdList& list) {
  constexpr size_t kBytesPerId = IdList::kOverheadPerId + 24;
  RETURN_IF_ERROR(IdList::Validate(id));
  if (list.size() >= kMaxNodes) return ResourceExhausted("a log names {} ids at most", kMaxNodes);
  RETURN_IF_ERROR(memory_.Grow(kBytesPerId + 2 * id.size(), kPurpose));
  list.Add(id);
  return absl::OkStatus();
}

absl::Status ActivityBuilder::AddRows(std::span<const uint32_t> campaigns,
                                      std::span<const uint32_t> users,
                                      std::span<const int64_t> micros) {
  if (campaigns.size() != users.size() || users.size() != micros.size())
    return InvalidArgument("a chunk must have as many campaigns and users as times");
  if (users.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(memory_.Grow(sizeof(Event) * (users.size() + 4), kPurpose));
  PageArray<Event>& batch = batches_.emplace_back(users.size());
  for (size_t i = 0; i < users.size(); ++i, ++rows_) {
    if (campaigns[i] >= campaigns_.size() || users[i] >= users_.size())
      return InvalidArgument("row {} names a campaign or a user that is not declared", rows_ + 1);
    if (micros[i] < -kLatestMicros || micros[i] > kLatestMicros)
      return InvalidArgument("the time of row {} is over 30,000 years from 1970", rows_ + 1);
    batch[i] = {users[i], campaigns[i], micros[i]};
  }
  return absl::OkStatus();
}

absl::StatusOr<Activity> ActivityBuilder::Build(const Graph& graph) && {
  RETURN_IF_ERROR(At("among the campaigns", campaigns_.Sort()));
  RETURN_IF_ERROR(At("among the users", users_.Sort()));
  std::vector<NodeId> node_of(users_.size(), kUnknown);
  tbb::parallel_for(NodeId{0}, graph.node_count(), [&](NodeId node) {
    if (const auto user = users_.Find(graph.id(node))) node_of[*user] = node;
  });
  Activity activity;
  activity.counts_ = {rows_, 0, static_cast<uint64_t>(std::ranges::count(node_of, kUnknown))};
  activity.memory_ = Reservation(budget_);
  RETURN_IF_ERROR(activity.memory_.Grow(BytesFor(rows_, graph.node_count()), kPurpose));
  activity.adoptions_ = PageArray<Event>(rows_);
  std::vector<int64_t> starts(campaigns_.size(), INT64_MAX);
  Event* next = activity.adoptions_.begin();
  for (PageArray<Event>& batch : batches_) {
    for (const auto [user, campaign, micros] : batch) {
      *next++ = {node_of[user], campaign, micros};
      if (node_of[user] == kUnknown) ++activity.counts_.unknown_rows;
      if (node_of[user] != kUnknown) starts[campaign] = std::min(starts[campaign], micros);
    }
    batch = PageArray<Event>();
  }
  std::vector<uint32_t> order = campaigns_.sorted();
  std::ranges::stable_sort(order, {}, [&](uint32_t campaign) { return starts[campaign]; });
  std::vector<uint32_t> number_of(order.size());
  for (const uint32_t campaign : order) {
    number_of[campaign] = activity.campaign_count();
    if (starts[campaign] != INT64_MAX) activity.starts_.push_back(starts[campaign]);
  }
  for (Event& row : activity.adoptions_) row.campaign = number_of[row.campaign];
  // The batches' share of the reservation covers the sort.
  activity.Index(graph.node_count());
  memory_ = Reservation();
  return activity;
}

}  // namespace trueseed
