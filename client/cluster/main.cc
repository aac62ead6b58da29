#include <atomic>

#include "client/cli/arguments/plan_flags.h"
#include "client/cli/terminal/plan_summary.h"
#include "client/cluster/cluster_build.h"
#include "server/base/machine.h"
#include "server/base/text.h"
#include "server/wire/audience_messages.h"
#include "server/wire/graph_messages.h"
#include "server/wire/plan_messages.h"
#include "server/wire/plan_options.h"

namespace trueseed {
namespace {

absl::StatusOr<RankResources> ResourcesFrom(const Arguments& arguments) {
  const int threads = arguments.Integer("--threads");
  if (arguments.Has("--threads") && (threads < 1 || threads > 1024)) {
    return InvalidArgument("--threads is {}; give a number from 1 to 1024", threads);
  }
  RankResources resources = {static_cast<uint64_t>(threads)};
  if (arguments.Has("--memory-limit")) {
    ASSIGN_OR_RETURN(resources.memory_limit, ParseMemoryLimit(arguments.Text("--memory-limit")));
  }
  return resources;
}

absl::StatusOr<Graph> Download(const Client& client, const v1::Graph& described,
                               MemoryBudget& memory) {
  ASSIGN_OR_RETURN(const Probabilities probabilities, FromMessage(described.probability()));
  GraphBuilder builder(probabilities, memory);
  v1::ExportGraphRequest request;
  request.set_name(described.name());
  request.set_version(described.version());
  RETURN_IF_ERROR(client.ExportGraph(request, [&](const v1::ExportGraphResponse& part) {
    return AddChunk(part.chunk(), builder);
  }));
  ASSIGN_OR_RETURN(BuiltGraph built, std::move(builder).Build());
  if (built.graph.Digest() == described.digest()) return std::move(built.graph);
  return Aborted("graph {} was replaced while it was read; try again", Quoted(described.name()));
}

UserLists ListsFrom(const Client& client, MemoryBudget& memory) {
  const auto audience = [&](const std::string& name) -> absl::StatusOr<Audience> {
    v1::ExportAudienceRequest request;
    request.set_name(name);
    AudienceBuilder builder(memory);
    RETURN_IF_ERROR(client.ExportAudience(
        request, [&](const v1::AudienceChunk& chunk) { return AddChunk(chunk, builder); }));
    return std::move(builder).Build();
  };
  const auto round_seeds = [&](const std::string& name) -> absl::StatusOr<Audience> {
    v1::GetRoundRequest request;
    request.set_name(name);
    ASSIGN_OR_RETURN(const v1::Round round, client.GetRound(request));
    v1::ListPlacementsRequest list;
    list.set_round(name);
    return SeedsOfRound(
        round, [&] { return ListAll(client, &Client::ListPlacements, list); }, memory);
  };
  return {audience, round_seeds};
}

// The plan of that name if it has this very spec, so that no work is done twice or in vain.
absl::StatusOr<bool> Exists(const Client& client, const Arguments& arguments,
                            const v1::PlanSpec& spec) {
  const auto plan = client.GetPlan(Named<v1::GetPlanRequest>(arguments));
  if (absl::IsNotFound(plan.status())) return false;
  RETURN_IF_ERROR(plan.status());
  if (plan->state() == v1::Plan::STATE_FAILED || plan->state() == v1::Plan::STATE_CANCELLED)
    return false;
  RETURN_IF_ERROR(CheckSameSpec(*plan, spec));
  return true;
}

class Leader {
 public:
  explicit Leader(MpiHosts& hosts) : hosts_(hosts) {}

  absl::Status Create(const Arguments& arguments) {
    ASSIGN_OR_RETURN(const RankResources resources, ResourcesFrom(arguments));
    ASSIGN_OR_RETURN(v1::PlanSpec message, SpecFrom(arguments));
    RETURN_IF_ERROR(FromMessage(message).status());
    ASSIGN_OR_RETURN(const Client client, arguments.Connect());
    v1::GetGraphRequest which;
    which.set_name(message.graph());
    which.set_version(message.graph_version());
    ASSIGN_OR_RETURN(const v1::Graph described, client.GetGraph(which));
    message.set_graph_version(described.version());
    message = NormalizedSpec(message);
    MemoryBudget memory(resources.Resolved(hosts_).memory_limit);
    ASSIGN_OR_RETURN(Graph whole, Download(client, described, memory));
    ASSIGN_OR_RETURN(const RestrictedGraph on,
                     Restrict(std::make_shared<const Graph>(std::move(whole)), message,
                              ListsFrom(client, memory), memory));
    ASSIGN_OR_RETURN(const PlanSpec spec, SpecOn(on, message));
    WriteSpec(spec, message);
    ASSIGN_OR_RETURN(const bool exists, Exists(client, arguments, message));
    if (!exists) {
      led_ = true;
      ASSIGN_OR_RETURN(const BuiltPlan built, BuildWithProgress(on, message, resources, memory));
      auto header = Named<v1::ImportPlanRequest::Header>(arguments);
      *header.mutable_spec() = message;
      header.set_graph_digest(described.digest());
      header.set_selection_samples(built.selection_samples);
      header.set_selection_worlds(built.resolution.worlds);
      if (const auto margin = built.resolution.later_gain_margin)
        header.set_later_gain_margin(*margin);
      header.set_sample_bytes(built.sample_bytes);
      header.set_selection_seconds(built.selection_seconds);
      header.set_build_seconds(built.build_seconds);
      header.set_ending(static_cast<v1::Plan::Ending>(built.ending));
      *header.mutable_cutoff() = ToMessage(built.cutoff);
      RETURN_IF_ERROR(client.ImportPlan(header, ToMessage(built.content)).status());
    }
    ASSIGN_OR_RETURN(const v1::Plan plan, client.WaitForPlan(arguments.Text("NAME")));
    return ShowPlan(arguments, plan);
  }

  bool led() const { return led_; }

 private:
  absl::StatusOr<BuiltPlan> BuildWithProgress(const RestrictedGraph& on, const v1::PlanSpec& spec,
                                              RankResources resources, MemoryBudget& memory) {
    ProgressBar bar;
    std::atomic<uint64_t> drawn = 0;
    std::atomic<double> ratio = 0;
    v1::Plan shown;
    const Observer observer = {
        .on_phase =
            [&](Phase phase, uint64_t /*samples*/) {
              shown.mutable_progress()->set_phase(static_cast<v1::PlanProgress::Phase>(phase));
              shown.mutable_progress()->set_samples_drawn(drawn * hosts_.count());
              shown.mutable_progress()->set_certified_ratio(ratio);
              ShowProgress(shown, bar);
            },
        .on_samples = [&](uint64_t samples) { drawn += samples; },
        .on_ratio = [&](double reached) { ratio = reached; }};
    auto built = Lead(hosts_, on, spec, resources, memory, observer);
    bar.Erase();
    if (built.ok()) {
      Notice(fmt::format(
          "built on {} ranks; rank 0 reserved {} at most, and contributed {} to sums",
          hosts_.count(), ReadableBytes(memory.peak()), ReadableBytes(hosts_.traffic())));
    }
    return built;
  }

  MpiHosts& hosts_;
  bool led_ = false;
};

int Run(int argc, char** argv) {
  MpiHosts hosts;
  if (hosts.rank() != 0) {
    Follow(hosts);
    return 0;
  }
  Leader leader(hosts);
  Command command = PlanCreateCommand();
  command.parameters.push_back(
      {"--threads", Kind::kInteger, "For each rank; by default its share of its machine"});
  command.parameters.push_back({"--memory-limit", Kind::kText, "Likewise, such as 8GiB"});
  command.run =
      [&](const Arguments& arguments) noexcept {  // unwinding would leave the others waiting
        return leader.Create(arguments);
      };
  const int exit_code =
      RunCommandLine("trueseed-cluster", "Builds a plan under mpirun, and hands it to the service.",
                     {command}, argc, argv);
  if (!leader.led()) Dismiss();
  return exit_code;
}

}  // namespace
}  // namespace trueseed

int main(int argc, char** argv) { return trueseed::Run(argc, argv); }
