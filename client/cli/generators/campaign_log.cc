#include "client/cli/generators/campaign_log.h"

#include <fmt/format.h>

#include <algorithm>

#include "client/cli/files/output_file.h"
#include "server/sampling/random.h"

namespace trueseed {
namespace {

constexpr int64_t kHour = 3600;
constexpr int64_t kFirstDay = 1'704'067'200;  // 2024

class Simulator {
 public:
  explicit Simulator(const FollowerGraph& graph)
      : key_(SubKey(1, graph.seed())),
        followers_(graph.nodes()),
        in_degrees_(graph.nodes()),
        last_(graph.nodes(), UINT64_MAX) {
    for (uint64_t edge = 0; edge < graph.edges(); ++edge) {
      const auto [source, target] = graph.EdgeAt(edge);
      followers_[source].push_back(target);
      ++in_degrees_[target];
    }
  }

  std::string Rows(uint64_t campaign) {
    Dice dice(SubKey(SubKey(key_, 0), campaign));
    std::vector<std::pair<uint32_t, int64_t>> adoptions;
    const auto adopt = [&](uint32_t user, int64_t time) {
      if (std::exchange(last_[user], campaign) != campaign) adoptions.emplace_back(user, time);
    };
    for (size_t starters = std::clamp<size_t>(last_.size() / 250, 1, 200); starters > 0; --starters)
      adopt(dice.Among(last_.size()).slot, kFirstDay + static_cast<int64_t>(campaign) * 24 * kHour);
    std::string rows;
    for (size_t next = 0; next < adoptions.size(); ++next) {
      const auto [user, time] = adoptions[next];
      fmt::format_to(std::back_inserter(rows), "c{},{},{}\n", campaign, user, time);
      const double knack = Dice(SubKey(SubKey(key_, 1), user)).Uniform();
      for (const uint32_t follower : followers_[user]) {
        if (dice.Uniform() * (in_degrees_[follower] + 2) < 2.4 * knack * knack)
          adopt(follower, time + 1 + static_cast<int64_t>(dice.Among(6 * kHour).slot));
      }
    }
    return rows;
  }

 private:
  const uint64_t key_;
  std::vector<std::vector<uint32_t>> followers_;
  std::vector<uint32_t> in_degrees_;
  std::vector<uint64_t> last_;  // campaign that each user adopted
};

}  // namespace

absl::Status WriteCampaignLogs(const FollowerGraph& graph, const std::vector<std::string>& paths,
                               uint32_t campaigns) {
  if (paths.empty()) return absl::OkStatus();
  Simulator simulator(graph);
  uint64_t campaign = 0;
  for (const std::string& path : paths) {
    OutputFile file;
    RETURN_IF_ERROR(file.Open(path));
    RETURN_IF_ERROR(file.Write("campaign,user,time\n"));
    for (uint32_t i = 0; i < campaigns; ++i)
      RETURN_IF_ERROR(file.Write(simulator.Rows(campaign++)));
    RETURN_IF_ERROR(file.Commit());
  }
  return absl::OkStatus();
}

}  // namespace trueseed
