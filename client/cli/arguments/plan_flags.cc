#include "client/cli/arguments/plan_flags.h"

#include <absl/strings/numbers.h>
#include <google/protobuf/descriptor.h>

#include "client/cli/files/input_files.h"
#include "client/readers/tables/node_tables.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

absl::Status AddTimeLimit(const Arguments& arguments, v1::PlanSpec& spec) {
  if (!arguments.Has("--time-limit")) return absl::OkStatus();
  ASSIGN_OR_RETURN(const absl::Duration limit, arguments.Duration("--time-limit"));
  if (limit <= absl::ZeroDuration()) {
    return InvalidArgument("--time-limit is {}; give a duration above 0, such as 500ms or 2s",
                           Quoted(arguments.Text("--time-limit")));
  }
  spec.set_time_limit_seconds(absl::ToDoubleSeconds(limit));
  return absl::OkStatus();
}

absl::Status AddCutoff(const Arguments& arguments, v1::PlanSpec& spec) {
  if (!arguments.Has("--cutoff")) return absl::OkStatus();
  const std::string text = arguments.Text("--cutoff");
  const size_t colon = text.find(':');
  uint32_t verdicts = 0;
  uint64_t walks = 0;
  if (colon == std::string::npos || !absl::SimpleAtoi(text.substr(0, colon), &verdicts) ||
      !absl::SimpleAtoi(text.substr(colon + 1), &walks)) {
    return InvalidArgument(
        "--cutoff is {}; give the two numbers that `plan get` shows, such as 3:4096", Quoted(text));
  }
  spec.mutable_cutoff()->set_verdicts(verdicts);
  spec.mutable_cutoff()->set_walks(walks);
  return absl::OkStatus();
}

absl::Status AddCosts(const Arguments& arguments, v1::PlanSpec& spec) {
  const bool has_most = arguments.Has("--max-micros") || arguments.Has("--max-amount");
  if (arguments.Has("--costs") != has_most || (!has_most && !arguments.Has("--max-seeds")))
    return InvalidArgument("give --max-seeds, or else --costs with --max-micros");
  ASSIGN_OR_RETURN(const int64_t most, arguments.Micros("--max-amount", "--max-micros"));
  ASSIGN_OR_RETURN(const int64_t least, arguments.Micros("--min-amount", "--min-micros"));
  spec.set_max_micros(most);
  if (arguments.Has("--min-micros") || arguments.Has("--min-amount")) spec.set_min_micros(least);
  if (!has_most) return absl::OkStatus();
  InputFiles files(arguments);
  ASSIGN_OR_RETURN(const FileOptions options, files.Options(/*main_file=*/true));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  v1::CreateAudienceRequest::Header header;
  header.set_costs(true);
  const auto source = [&](const Client::AddUser& add) {
    return files.ReadTable("--costs", options, [&](Input& text, FileReport& report) {
      return ReadCosts(text, options, report, add);
    });
  };
  ASSIGN_OR_RETURN(const v1::Audience list, client.CreateAudience(header, source));
  std::ranges::for_each(files.report().notices, Notice);
  spec.set_costs(list.name());
  return absl::OkStatus();
}

}  // namespace

Command PlanCreateCommand() {
  Command command = {
      "plan create",
      "Choose and certify a ladder of seeds, and wait for it",
      {"launch --graph social --max-seeds 500",
       "quick --graph social --max-seeds 500 --time-limit 2s",
       "week2 --graph social --max-seeds 100 --audience germany --exclude-round week1",
       "ads --graph social --max-seeds 100 --adoption overlap --max-hops 1"},
      {{"NAME", Kind::kText, "The plan's name", true},
       {"--graph", Kind::kText, "The graph's name", true},
       {"--graph-version", Kind::kInteger, "Default: the latest"},
       {"--max-seeds", Kind::kInteger, "The largest total budget to serve"},
       {"--costs", Kind::kPath,
        "Rows `node,micros`: each candidate's price. Budgets are then in money"},
       {"--max-micros", Kind::kUnsigned, "With costs: the largest sum to serve"},
       {"--min-micros", Kind::kUnsigned, "And the smallest to certify (default a tenth of it)"},
       {"--max-amount", Kind::kText, "The largest, in currency units"},
       {"--min-amount", Kind::kText, "The smallest, likewise"},
       {"--cost-column", Kind::kText, "Its header, or its number from 1", false, true},
       {"--audience", Kind::kText, "Count only this audience"},
       {"--not-counting", Kind::kList, "Do not count this audience"},
       {"--seeds-from", Kind::kText, "Take seeds only from this audience"},
       {"--exclude", Kind::kList, "Take no seed from this audience"},
       {"--exclude-round", Kind::kList, "Take none of this closed round's seeds"},
       {"--min-seeds", Kind::kInteger, "The smallest total to certify (default 1); more is faster"},
       {"--quality", Kind::kNumber, "The share of the best reach to certify (default 0.9)"},
       {"--precision", Kind::kNumber, "The 95% margin on total reach, as a share (default 0.01)"},
       {"--time-limit", Kind::kText, "Take the best plan so far after this long, such as 2s"},
       {"--cutoff", Kind::kText, "Rebuild a plan that ended early; `plan get` shows the value"},
       {"--seed", Kind::kUnsigned, "The same seed gives the same plan (default 0)"},
       {"--spread", Kind::kText, "cascade (default) or threshold"},
       {"--adoption", Kind::kText, "wave (default), distance, arrival or overlap"},
       {"--max-hops", Kind::kInteger, "Cut the spread after this many steps"},
       {"--switching-exponent", Kind::kNumber, "For threshold: concave switching, between 0 and 1"},
       {"--acceptance", Kind::kNumber, "The chance that an impression takes effect (default 1)"},
       {"--max-impressions", Kind::kInteger, "How often a user may be assigned (default 1)"}},
      nullptr};
  AddTextParameters(command);
  return command;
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
  spec.set_audience(arguments.Text("--audience"));
  spec.set_seeds_from(arguments.Text("--seeds-from"));
  for (const std::string& name : arguments.List("--not-counting"))
    spec.add_uncounted_audiences(name);
  for (const std::string& name : arguments.List("--exclude")) spec.add_excluded_audiences(name);
  for (const std::string& name : arguments.List("--exclude-round")) spec.add_excluded_rounds(name);
  spec.set_seed(arguments.Unsigned("--seed"));
  RETURN_IF_ERROR(AddTimeLimit(arguments, spec));
  RETURN_IF_ERROR(AddCutoff(arguments, spec));
  v1::Model& model = *spec.mutable_model();
  ASSIGN_OR_RETURN(const int spread, arguments.Enum("--spread", *v1::Spread_descriptor()));
  ASSIGN_OR_RETURN(const int adoption, arguments.Enum("--adoption", *v1::Adoption_descriptor()));
  model.set_spread(static_cast<v1::Spread>(spread));
  model.set_adoption(static_cast<v1::Adoption>(adoption));
  if (arguments.Has("--max-hops")) model.set_max_hops(arguments.Integer("--max-hops"));
  if (arguments.Has("--switching-exponent")) {
    model.set_switching_exponent(arguments.Number("--switching-exponent"));
  }
  if (arguments.Has("--acceptance")) model.set_acceptance(arguments.Number("--acceptance"));
  if (arguments.Has("--max-impressions"))
    model.set_max_impressions(arguments.Integer("--max-impressions"));
  RETURN_IF_ERROR(AddCosts(arguments, spec));
  return spec;
}

}  // namespace trueseed
