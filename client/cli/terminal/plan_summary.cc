#include "client/cli/terminal/plan_summary.h"

#include <algorithm>

#include "client/cli/terminal/graph_summary.h"
#include "server/base/text.h"
#include "server/wire/plan_options.h"

namespace trueseed {
namespace {

// "total 7", or "totals 1, 3 to 41 and 60".
std::string ShortTotalsText(const v1::Plan& plan) {
  constexpr int kMostRanges = 6;
  std::vector<std::string> parts;
  uint64_t count = 0;
  uint64_t unnamed = 0;
  for (const v1::TotalRange& range : plan.short_totals()) {
    const int size = range.last() - range.first() + 1;
    count += size;
    if (parts.size() == kMostRanges) {
      unnamed += size;
    } else {
      parts.push_back(size == 1 ? std::to_string(range.first())
                                : fmt::format("{} to {}", range.first(), range.last()));
    }
  }
  if (unnamed > 0) parts.push_back(Count(unnamed) + " more");
  std::string text = count == 1 ? "total " : "totals ";
  for (size_t i = 0; i < parts.size(); ++i) {
    if (i > 0) text += i + 1 == parts.size() ? " and " : ", ";
    text += parts[i];
  }
  return text;
}

// Empty if the plan does not say.
std::string EndingText(const v1::Plan& plan) {
  switch (plan.ending()) {
    case v1::Plan::ENDING_QUALITY:
      return fmt::format("with every total at the quality {}", plan.spec().quality());
    case v1::Plan::ENDING_GAP:
      return "when more samples would not help";
    case v1::Plan::ENDING_TIME_LIMIT:
      return "at its time limit of " +
             absl::FormatDuration(absl::Seconds(plan.spec().time_limit_seconds()));
    case v1::Plan::ENDING_FINISHED:
      return "on request";
    case v1::Plan::ENDING_CUTOFF:
      return "at its cutoff";
    default:
      return "";
  }
}

void NoteShortfalls(const v1::Plan& plan) {
  const v1::PlanSpec& spec = plan.spec();
  const std::string ending = EndingText(plan);
  if (plan.certified_ratio() < spec.quality()) {
    Notice(fmt::format("the certified ratio {} is below the quality {}.{}",
                       Ratio(plan.certified_ratio()), spec.quality(),
                       ending.empty() ? "" : " The plan stopped " + ending + "."));
  }
  if (plan.reach_margin() > spec.precision() * plan.total_reach()) {
    Notice(fmt::format("the margin of {} on a reach of {} is wider than the precision {}.",
                       Amount(plan.reach_margin()), Amount(plan.total_reach()), spec.precision()));
  }
}

void AddResults(const v1::Plan& plan, std::vector<TableRow>& rows) {
  const v1::PlanSpec& spec = plan.spec();
  rows.push_back({"seeds", FirstFew(plan.seeds())});
  rows.push_back(
      {"reach", fmt::format("{} ± {}", Amount(plan.total_reach()), Amount(plan.reach_margin()))});
  if (plan.provenance().has_campaign_range()) {
    const v1::CampaignRange& range = plan.provenance().campaign_range();
    rows.push_back({"in one campaign",
                    fmt::format("about {} to {}: {}", Amount(range.low() * plan.total_reach()),
                                Amount(range.high() * plan.total_reach()), RangeText(range))});
  }
  rows.push_back(
      {"certified",
       fmt::format("{} of the best possible, for every {}", Ratio(plan.certified_ratio()),
                   spec.costs().empty()
                       ? fmt::format("total from {} to {}", spec.min_seeds(), spec.max_seeds())
                       : fmt::format("sum from {} to {}", Money(spec.min_micros()),
                                     Money(spec.max_micros())))});
  if (!plan.short_totals().empty())
    rows.push_back({fmt::format("below {}", spec.quality()), ShortTotalsText(plan)});
  if (plan.has_later_gain_margin()) {
    rows.push_back({"later seeds", fmt::format("each one's gain was known to ± {:.0f}%",
                                               100 * plan.later_gain_margin())});
  }
  if (const std::string ending = EndingText(plan); !ending.empty())
    rows.push_back({"stopped", ending});
  const std::string worlds = plan.selection_worlds() == 0
                                 ? ""
                                 : fmt::format(" and {} worlds", Count(plan.selection_worlds()));
  rows.push_back(
      {"samples", fmt::format("{}{} to choose, {} to value", Count(plan.selection_samples()),
                              worlds, Count(plan.share_samples()))});
  rows.push_back({"time", fmt::format("{:.2f} s", plan.build_seconds())});
  rows.push_back({"digest", plan.digest()});
  if (plan.has_cutoff()) {
    rows.push_back({"to rebuild",
                    fmt::format("--cutoff {}:{}{}", plan.cutoff().verdicts(), plan.cutoff().walks(),
                                spec.has_time_limit_seconds() ? " in place of --time-limit" : "")});
  }
}

void AddRestrictions(const v1::Restrictions& limits, std::vector<TableRow>& rows) {
  const size_t before = rows.size();
  if (limits.graph_weighted()) rows.push_back({"counts", "by the graph's own weights"});
  if (limits.graph_candidate_count() < limits.graph_node_count()) {
    rows.push_back({"seeds only from", fmt::format("the graph's own {} candidates, of {} nodes",
                                                   Count(limits.graph_candidate_count()),
                                                   Count(limits.graph_node_count()))});
  }
  for (const v1::Restrictions::Entry& entry : limits.entries()) {
    const auto option = std::ranges::find(PlanOptions(), entry.role(), &PlanOption::role);
    const bool known = option != PlanOptions().end() && option->label != nullptr;
    rows.push_back(
        {known ? option->label : entry.role(),
         fmt::format("{} {}: {} users{}", known && option->names_rounds ? "round" : "audience",
                     entry.name(), Count(entry.user_count()),
                     entry.unknown_count() == 0
                         ? ""
                         : ", of whom the graph lacks " + Count(entry.unknown_count()))});
  }
  rows.push_back(
      rows.size() == before
          ? TableRow{"restrictions", "none"}
          : TableRow{"which leaves",
                     fmt::format("{} candidates, and a total weight of {}",
                                 Count(limits.candidate_count()), Amount(limits.total_weight()))});
}

std::string StateText(const v1::Plan& plan) {
  return Word(v1::Plan::State_Name(plan.state())) + (plan.finishing() ? ", finishing" : "");
}

}  // namespace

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
  const bool working = progress.phase() != v1::PlanProgress::PHASE_UNSPECIFIED;
  std::string label = StateText(plan);
  if (working) {
    label = fmt::format("{}, {} samples", Word(v1::PlanProgress::Phase_Name(progress.phase())),
                        Count(progress.samples_drawn()));
  }
  if (progress.certified_ratio() > 0) label += ", ratio " + Ratio(progress.certified_ratio());
  bar.Show(working ? progress.fraction() : 0, label);
}

absl::Status ShowPlan(const Arguments& arguments, const v1::Plan& plan) {
  const v1::PlanSpec& spec = plan.spec();
  const bool ready = plan.state() == v1::Plan::STATE_READY;
  if (ready) NoteShortfalls(plan);
  PrintWarnings(plan.provenance().warnings());
  return arguments.Show(plan, [&] {
    std::vector<TableRow> rows = {
        {"plan", fmt::format("{}, {}", plan.name(), StateText(plan))},
        {"graph", fmt::format("{}, version {}", spec.graph(), spec.graph_version())},
        {"model", ModelText(spec.model())}};
    if (plan.has_provenance()) rows.push_back({"probabilities", ProvenanceText(plan.provenance())});
    if (plan.has_restrictions()) AddRestrictions(plan.restrictions(), rows);
    if (plan.has_failure()) rows.push_back({"failure", plan.failure().message()});
    if (plan.has_progress())
      rows.push_back({"samples so far", Count(plan.progress().samples_drawn())});
    if (plan.progress().certified_ratio() > 0)
      rows.push_back({"ratio so far", Ratio(plan.progress().certified_ratio())});
    if (ready) AddResults(plan, rows);
    PrintFacts(rows);
  });
}

}  // namespace trueseed
