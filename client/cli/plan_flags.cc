#include "client/cli/plan_flags.h"

#include <google/protobuf/descriptor.h>

#include "server/base/text.h"

namespace trueseed {
namespace {

// The number of the enum value that a flag names, or 0 if the flag is absent.
absl::StatusOr<int> EnumFrom(const Arguments& arguments, const std::string& flag,
                             const google::protobuf::EnumDescriptor& values) {
  if (!arguments.Has(flag)) return 0;
  std::string known;
  for (int i = 1; i < values.value_count(); ++i) {
    const std::string word = Word(values.value(i)->name());
    if (word == arguments.Text(flag)) return values.value(i)->number();
    known += (known.empty() ? "" : ", ") + word;
  }
  return InvalidArgument("{} is {}; give one of {}", flag, Quoted(arguments.Text(flag)), known);
}

}  // namespace

Command PlanCreateCommand() {
  return {
      "plan create",
      "Choose and certify a ladder of seeds, and wait for it",
      {"launch --graph social --max-seeds 500",
       "ads --graph social --max-seeds 100 --adoption overlap --max-hops 1"},
      {{"NAME", Kind::kText, "The plan's name", true},
       {"--graph", Kind::kText, "The graph's name", true},
       {"--graph-version", Kind::kInteger, "Default: the latest"},
       {"--max-seeds", Kind::kInteger, "The largest total budget to serve", true},
       {"--min-seeds", Kind::kInteger, "The smallest total to certify (default 1); more is faster"},
       {"--quality", Kind::kNumber, "The share of the best reach to certify (default 0.9)"},
       {"--precision", Kind::kNumber, "The 95% margin on total reach, as a share (default 0.01)"},
       {"--seed", Kind::kUnsigned, "The same seed gives the same plan (default 0)"},
       {"--spread", Kind::kText, "cascade (default) or threshold"},
       {"--adoption", Kind::kText, "wave (default), distance, arrival or overlap"},
       {"--max-hops", Kind::kInteger, "Cut the spread after this many steps"},
       {"--switching-exponent", Kind::kNumber, "For threshold: concave switching, between 0 and 1"},
       {"--acceptance", Kind::kNumber, "The chance that an impression takes effect (default 1)"},
       {"--max-impressions", Kind::kInteger, "How often a user may be assigned (default 1)"}},
      nullptr};
}

absl::StatusOr<v1::PlanSpec> SpecFrom(const Arguments& arguments) {
  v1::PlanSpec spec;
  spec.set_graph(arguments.Text("--graph"));
  ASSIGN_OR_RETURN(const uint32_t version, arguments.GraphVersion());
  spec.set_graph_version(version);
  spec.set_max_seeds(arguments.Integer("--max-seeds"));
  if (arguments.Has("--min-seeds")) spec.set_min_seeds(arguments.Integer("--min-seeds"));
  if (arguments.Has("--quality")) spec.set_quality(arguments.Number("--quality"));
  if (arguments.Has("--precision")) spec.set_precision(arguments.Number("--precision"));
  spec.set_seed(arguments.Unsigned("--seed"));
  v1::Model& model = *spec.mutable_model();
  ASSIGN_OR_RETURN(const int spread, EnumFrom(arguments, "--spread", *v1::Spread_descriptor()));
  ASSIGN_OR_RETURN(const int adoption,
                   EnumFrom(arguments, "--adoption", *v1::Adoption_descriptor()));
  model.set_spread(static_cast<v1::Spread>(spread));
  model.set_adoption(static_cast<v1::Adoption>(adoption));
  if (arguments.Has("--max-hops")) model.set_max_hops(arguments.Integer("--max-hops"));
  if (arguments.Has("--switching-exponent")) {
    model.set_switching_exponent(arguments.Number("--switching-exponent"));
  }
  if (arguments.Has("--acceptance")) model.set_acceptance(arguments.Number("--acceptance"));
  if (arguments.Has("--max-impressions"))
    model.set_max_impressions(arguments.Integer("--max-impressions"));
  return spec;
}

std::string ModelText(const v1::Model& model) {
  std::string text = fmt::format("{}, {}", Word(v1::Spread_Name(model.spread())),
                                 Word(v1::Adoption_Name(model.adoption())));
  if (model.has_switching_exponent())
    text += fmt::format(", exponent {}", model.switching_exponent());
  if (model.has_max_hops()) text += fmt::format(", max hops {}", model.max_hops());
  if (model.acceptance() < 1) {
    text += fmt::format(", acceptance {}, max impressions {}", model.acceptance(),
                        model.max_impressions());
  }
  return text;
}

void ShowProgress(const v1::Plan& plan, ProgressBar& bar) {
  const v1::PlanProgress& progress = plan.progress();
  if (progress.phase() == v1::PlanProgress::PHASE_UNSPECIFIED) {
    return bar.Show(0, Word(v1::Plan::State_Name(plan.state())));
  }
  bar.Show(progress.fraction(), fmt::format("{}, {} samples so far",
                                            Word(v1::PlanProgress::Phase_Name(progress.phase())),
                                            Count(progress.samples_drawn())));
}

absl::Status ShowPlan(const Arguments& arguments, const v1::Plan& plan) {
  const v1::PlanSpec& spec = plan.spec();
  const bool ready = plan.state() == v1::Plan::STATE_READY;
  if (ready && plan.certified_ratio() < spec.quality()) {
    Notice(
        fmt::format("the certified ratio {} is below the quality {}. That gap is the graph's own, "
                    "and more samples would not close it.",
                    Ratio(plan.certified_ratio()), spec.quality()));
  }
  return arguments.Show(plan, [&] {
    std::vector<TableRow> rows = {
        {"plan", fmt::format("{}, {}", plan.name(), Word(v1::Plan::State_Name(plan.state())))},
        {"graph", fmt::format("{}, version {}", spec.graph(), spec.graph_version())},
        {"model", ModelText(spec.model())}};
    if (plan.has_failure()) rows.push_back({"failure", plan.failure().message()});
    if (plan.has_progress())
      rows.push_back({"samples so far", Count(plan.progress().samples_drawn())});
    if (ready) {
      rows.insert(
          rows.end(),
          {{"seeds", FirstFew(plan.seeds())},
           {"reach",
            fmt::format("{} ± {}", Amount(plan.total_reach()), Amount(plan.reach_margin()))},
           {"certified",
            fmt::format("{} of the best possible, for every total from {} to {}",
                        Ratio(plan.certified_ratio()), spec.min_seeds(), spec.max_seeds())},
           {"samples", fmt::format("{} to choose, {} to value", Count(plan.selection_samples()),
                                   Count(plan.share_samples()))},
           {"time", fmt::format("{:.2f} s", plan.build_seconds())},
           {"digest", plan.digest()}});
    }
    PrintFacts(rows);
  });
}

}  // namespace trueseed
