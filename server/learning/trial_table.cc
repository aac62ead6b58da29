#include "server/learning/trial_table.h"

#include <algorithm>

namespace trueseed {
namespace {

void AddRow(const Graph& graph, NodeId target, const History& history, std::span<const Event> own,
            TrialBlock& block) {
  if (history.sources.empty() && own.empty()) return;
  block.rows.push_back({target, static_cast<uint32_t>(history.sources.size()),
                        static_cast<uint32_t>(history.prompted.size()),
                        static_cast<float>(history.unprompted)});
  for (const History::Source& source : history.sources) {
    block.edges.push_back(
        {graph.source(graph.first_edge(target) + source.edge),
         {static_cast<float>(source.trials[0]), static_cast<float>(source.trials[1])}});
  }
  for (const History::Prompted& adoption : history.prompted)
    block.adoptions.push_back({adoption.campaign, adoption.count, adoption.since});
  block.parents.insert(block.parents.end(), history.parents.begin(), history.parents.end());
  for (const Event& adoption : own) {
    if (!history.IsPrompted(adoption.campaign)) block.unprompted.push_back(adoption);
  }
}

}  // namespace

absl::StatusOr<TrialTable> TabulateTrials(const HistoryReader& reader, const Activity& activity,
                                          MemoryBudget& budget, const Supervision& supervision) {
  constexpr uint64_t kUsersInBlock = 16;
  const uint64_t users = reader.graph().node_count();
  const uint64_t blocks = (users + kUsersInBlock - 1) / kUsersInBlock;
  TrialTable table = {Reservation(budget)};
  const auto bytes_for = [&](const Survey& survey, uint64_t times) {
    return sizeof(TrialBlock) * blocks + sizeof(TrialBlock::Row) * users +
           sizeof(Event) * activity.adoption_count() +
           times *
               (sizeof(TrialBlock::Edge) * survey.tried_edges + sizeof(uint32_t) * survey.parents);
  };
  ASSIGN_OR_RETURN(const Survey sample,
                   TakeSurvey(reader, kUsersInBlock, "counting trials", supervision));
  RETURN_IF_ERROR(table.memory.Grow(bytes_for(sample, kUsersInBlock), "learning"));
  table.blocks.resize(blocks);
  ASSIGN_OR_RETURN(
      table.survey,
      Sweep<Survey>("listing trials", blocks, supervision, [&](uint64_t number, Survey& sum) {
        thread_local History history;
        thread_local TrialBlock growing;
        growing.rows.clear();
        growing.edges.clear();
        growing.adoptions.clear();
        growing.parents.clear();
        growing.unprompted.clear();
        const uint64_t end = std::min(users, (number + 1) * kUsersInBlock);
        for (auto user = static_cast<NodeId>(number * kUsersInBlock); user < end; ++user) {
          reader.Read(user, history);
          sum += SurveyOf(reader, history);
          AddRow(reader.graph(), user, history, activity.Of(user), growing);
        }
        table.blocks[number] = growing;  // a copy has no spare room
      }));
  const uint64_t bytes = bytes_for(table.survey, 1);
  RETURN_IF_ERROR(table.memory.Grow(bytes - std::min(bytes, table.memory.bytes()), "learning"));
  return table;
}

}  // namespace trueseed
