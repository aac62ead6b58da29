#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "server/base/stop_check.h"
#include "server/graph/id_list.h"

namespace trueseed {

// One adoption.
struct Event {
  NodeId user;
  uint32_t campaign;
  int64_t micros;
};

// What became of a log's rows.
struct LogCounts {
  uint64_t rows = 0;
  uint64_t unknown_rows = 0;  // of users that the graph lacks
  uint64_t unknown_users = 0;
  uint64_t repeats = 0;  // of a user within a campaign
};

// Who adopted what and when, among the nodes of one graph. Campaigns are numbered by their first
// adoption and then by name, so the order of the log's rows leaves no trace.
class Activity {
 public:
  uint32_t campaign_count() const { return static_cast<uint32_t>(starts_.size()); }
  uint64_t adoption_count() const { return offsets_[offsets_.size() - 1]; }
  int64_t start(uint32_t campaign) const { return starts_[campaign]; }
  const LogCounts& counts() const { return counts_; }

  // By campaign.
  std::span<const Event> Of(NodeId user) const {
    return adoptions_.span().subspan(offsets_[user], offsets_[user + 1] - offsets_[user]);
  }

  // The same rows with their users dealt out at random. That keeps how active each user is and how
  // popular each campaign, and breaks all ties to the graph.
  absl::StatusOr<Activity> Shuffled(MemoryBudget& budget) const;

 private:
  friend class ActivityBuilder;

  void Index(NodeId node_count);

  // Given where each user's rows end, sorts them, and keeps its first in each campaign.
  void KeepFirsts(std::span<const uint64_t> ends);

  Reservation memory_;
  PageArray<Event> adoptions_;
  PageArray<uint64_t> offsets_;
  std::vector<int64_t> starts_;
  LogCounts counts_;
};

// Collects the untrusted rows of a log. After an error it must be dropped.
class ActivityBuilder {
 public:
  explicit ActivityBuilder(MemoryBudget& budget) : budget_(budget), memory_(budget) {}

  // Each kind is numbered from 0 as it is added, and rows refer to those numbers.
  absl::Status AddCampaign(std::string_view id) { return AddId(id, campaigns_); }
  absl::Status AddUser(std::string_view id) { return AddId(id, users_); }
  absl::Status AddRows(std::span<const uint32_t> campaigns, std::span<const uint32_t> users,
                       std::span<const int64_t> micros);

  uint64_t rows() const { return rows_; }

  absl::StatusOr<Activity> Build(const Graph& graph) &&;

 private:
  absl::Status AddId(std::string_view id, IdList& list);

  MemoryBudget& budget_;
  Reservation memory_;
  IdList campaigns_;
  IdList users_;
  std::vector<PageArray<Event>> batches_;
  uint64_t rows_ = 0;
};

}  // namespace trueseed
