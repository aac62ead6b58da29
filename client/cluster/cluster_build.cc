#include "client/cluster/cluster_build.h"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <thread>

#include "server/base/machine.h"
#include "server/planning/shards.h"
#include "server/wire/plan_options.h"

namespace trueseed {
namespace {

// What follows the spec. All ranks run the same program, so it travels as bytes.
struct Job {
  RankResources resources;
  Probabilities probabilities;
  Graph::SectionSizes sizes{};
};

void Broadcast(Job& job) { MpiHosts::Broadcast(std::as_writable_bytes(std::span(&job, 1))); }

absl::StatusOr<BuiltPlan> Build(MpiHosts& hosts, const Graph& graph, std::span<const int64_t> costs,
                                const v1::PlanSpec& message, RankResources resources,
                                ExecutionContext execution) {
  ASSIGN_OR_RETURN(PlanSpec spec, FromMessage(message));
  spec.pricing.costs = costs;
  if (message.has_time_limit_seconds()) execution.time_limit = message.time_limit_seconds();
  const uint64_t threads = resources.Resolved(hosts).threads;
  const tbb::global_control allowed(tbb::global_control::max_allowed_parallelism, threads);
  ASSIGN_OR_RETURN(BuiltPlan plan, tbb::task_arena(static_cast<int>(threads)).execute([&] {
    return BuildPlan(graph, spec, execution);
  }));
  plan.sample_bytes = std::ranges::max(hosts.Concatenate({plan.sample_bytes}));
  return plan;
}

}  // namespace

RankResources RankResources::Resolved(const MpiHosts& hosts) const {
  const int share =
      std::max(1, static_cast<int>(std::thread::hardware_concurrency()) / hosts.neighbours());
  return {threads != 0 ? threads : std::min(DefaultThreads(), share),
          memory_limit != 0 ? memory_limit : DefaultMemoryLimit() / hosts.neighbours()};
}

absl::StatusOr<BuiltPlan> Lead(MpiHosts& hosts, const RestrictedGraph& on, const v1::PlanSpec& spec,
                               RankResources resources, MemoryBudget& memory,
                               const Observer& observer) {
  const Graph& graph = on.graph();
  const auto sections = graph.sections();
  Job job = {resources, graph.probabilities()};
  std::ranges::transform(sections, job.sizes.begin(), [](auto section) { return section.size(); });
  MpiHosts::Broadcast(spec.SerializeAsString());
  Broadcast(job);
  RETURN_IF_ERROR(Agree(hosts, absl::OkStatus()));  // that the others have room for the graph
  // The sender's bytes are only read.
  for (const auto section : sections)
    MpiHosts::Broadcast(std::span(const_cast<std::byte*>(section.data()), section.size()));
  std::vector<int64_t> costs = on.costs;
  if (!costs.empty()) MpiHosts::Broadcast(std::as_writable_bytes(std::span(costs)));
  return Build(hosts, graph, costs, spec, resources, {memory, hosts, {}, observer});
}

void Dismiss() { MpiHosts::Broadcast(std::string()); }

void Follow(MpiHosts& hosts) {
  v1::PlanSpec spec;
  if (!spec.ParseFromString(MpiHosts::Broadcast(std::string())) || spec.graph().empty()) return;
  Job job;
  Broadcast(job);
  MemoryBudget memory(job.resources.Resolved(hosts).memory_limit);
  bool agreed = false;
  const auto receive = [&](size_t /*section*/, std::span<std::byte> bytes) {
    if (!std::exchange(agreed, true)) RETURN_IF_ERROR(Agree(hosts, absl::OkStatus()));
    MpiHosts::Broadcast(bytes);
    return absl::OkStatus();
  };
  const auto graph = Graph::FromSections(job.probabilities, job.sizes, receive, memory);
  if (!agreed) Agree(hosts, graph.status()).IgnoreError();
  if (!graph.ok()) return;
  std::vector<int64_t> costs(spec.costs().empty() ? 0 : graph->node_count());
  if (!costs.empty()) MpiHosts::Broadcast(std::as_writable_bytes(std::span(costs)));
  Build(hosts, *graph, costs, spec, job.resources, {memory, hosts}).IgnoreError();
}

}  // namespace trueseed
