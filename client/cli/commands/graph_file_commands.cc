// The commands that move graphs between files and the server.

#include <algorithm>

#include "client/cli/arguments/graph_flags.h"
#include "client/cli/commands/commands.h"
#include "client/cli/files/graph_export.h"
#include "client/cli/files/input_files.h"
#include "client/cli/files/local_import.h"
#include "client/cli/terminal/graph_summary.h"
#include "client/readers/tables/node_tables.h"
#include "server/base/text.h"
#include "server/wire/graph_messages.h"

namespace trueseed {
namespace {

// The files of an import or an update.
class GraphFiles {
 public:
  explicit GraphFiles(const Arguments& arguments) : arguments_(arguments), files_(arguments) {}

  absl::Status Prepare(const v1::Probability& probability, bool undirected_unless_stated) {
    ASSIGN_OR_RETURN(edges_, files_.Options(/*main_file=*/true));
    ASSIGN_OR_RETURN(nodes_, files_.Options(/*main_file=*/false));
    edges_.undirected_unless_stated = undirected_unless_stated;
    if (probability.rule() == v1::Probability::RULE_COLUMN)
      edges_.values = FileOptions::Values::kProbabilities;
    if (probability.rule() == v1::Probability::RULE_STRENGTH)
      edges_.values = FileOptions::Values::kStrengths;
    if (edges_.values == FileOptions::Values::kUnused && !edges_.value_column.empty()) {
      return InvalidArgument(
          "--value-column has no effect unless the probability is column or strength");
    }
    if (!nodes_.weight_column.empty() && !arguments_.Has("--weights"))
      return InvalidArgument("--weight-column has no effect without --weights");
    return absl::OkStatus();
  }

  void Updates(const v1::Graph& base) {
    files_.UsersAreIn(GraphNamed(base.name(), base.version()));
  }

  absl::Status Edges(const std::string& parameter, GraphWriter& writer) {
    return files_.ReadEdges(parameter, edges_, writer);
  }

  absl::Status RemovedEdges(GraphWriter& writer) {
    FileOptions options = edges_;
    options.values = FileOptions::Values::kUnused;
    return files_.ReadEdges("--remove-edges", options, writer, "no longer: ");
  }

  // A list that is given must not be empty, or an empty file of candidates would mean all nodes.
  absl::Status Nodes(const std::string& parameter, const NodeCheck& is_node,
                     const std::function<absl::Status(std::string_view)>& take,
                     bool may_be_empty = true) {
    bool any = may_be_empty || !arguments_.Has(parameter);
    RETURN_IF_ERROR(files_.ReadTable(parameter, nodes_, [&](Input& text, FileReport& report) {
      return ReadNodeList(text, nodes_, report, is_node, [&](std::string_view id) {
        any = true;
        return take(id);
      });
    }));
    if (any) return absl::OkStatus();
    return InvalidArgument("{}: the list of candidates is empty; name at least one node",
                           arguments_.Text(parameter));
  }

  absl::Status Attributes(const NodeCheck& is_node, GraphWriter& writer) {
    RETURN_IF_ERROR(files_.ReadTable("--weights", nodes_, [&](Input& text, FileReport& report) {
      return ReadWeights(text, nodes_, report, is_node, [&](std::string_view id, double weight) {
        (weight == 1 ? weights_of_one_ : other_weights_) = true;
        return writer.SetWeight(id, weight);
      });
    }));
    const auto add = [&](std::string_view id) { return writer.AddCandidate(id); };
    RETURN_IF_ERROR(Nodes("--candidates", is_node, add, /*may_be_empty=*/false));
    RETURN_IF_ERROR(Nodes("--add-candidates", is_node, add));
    files_.bar().Show(1, "building the graph");
    return absl::OkStatus();
  }

  absl::Status Show(absl::StatusOr<v1::Graph> graph) {
    files_.bar().Erase();
    RETURN_IF_ERROR(graph.status());
    files_.AddTo(*graph->mutable_summary());
    if (weights_of_one_ && !other_weights_ && arguments_.Has("FILE")) {
      graph->mutable_summary()->add_notices(
          "--weights changes nothing, since users that it does not list count 1 too; to count only "
          "some, see `audience create`");
    }
    return ShowGraph(arguments_, *graph);
  }

 private:
  const Arguments& arguments_;
  InputFiles files_;
  FileOptions edges_;
  FileOptions nodes_;
  bool weights_of_one_ = false;
  bool other_weights_ = false;
};

absl::Status Import(const Arguments& arguments) {
  auto header = Named<v1::ImportGraphRequest::Header>(arguments);
  header.set_new_version(arguments.Has("--new-version"));
  v1::Graph base;  // whose rule and direction a snapshot keeps
  if (header.new_version()) {
    ASSIGN_OR_RETURN(const Client client, arguments.Connect());
    const auto latest = client.GetGraph(Named<v1::GetGraphRequest>(arguments));
    if (!absl::IsNotFound(latest.status())) RETURN_IF_ERROR(latest.status());
    base = latest.value_or(base);
    if (HasPrior(base)) base.clear_probability();
    header.set_validate_only(arguments.Has("--dry-run"));
  }
  if (arguments.Has("--probability") || !header.new_version()) {
    ASSIGN_OR_RETURN(*header.mutable_probability(),
                     ParseProbability(arguments.Text("--probability")));
  }
  GraphFiles files(arguments);
  RETURN_IF_ERROR(files.Prepare(
      header.has_probability() ? header.probability() : base.probability(), base.undirected()));
  const auto source = [&](GraphWriter& writer) {
    RETURN_IF_ERROR(files.Edges("FILE", writer));
    return files.Attributes([&](std::string_view id) { return writer.HasNode(id); }, writer);
  };
  if (arguments.Has("--dry-run") && !header.new_version())
    return files.Show(ImportLocally(header, source));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  return files.Show(client.ImportGraph(header, source));
}

absl::Status Update(const Arguments& arguments) {
  const auto given = [&](std::initializer_list<const char*> flags) {
    return std::ranges::count_if(flags, [&](const char* flag) { return arguments.Has(flag); });
  };
  if (given({"--add-edges", "--remove-edges", "--add-nodes", "--remove-nodes", "--weights",
             "--candidates", "--add-candidates", "--remove-candidates", "--all-candidates",
             "--scale"}) == 0) {
    return InvalidArgument("no change is given; see `trueseed graph update --help`");
  }
  if (given({"--candidates", "--all-candidates"}) > 1)
    return InvalidArgument("give --candidates or --all-candidates, not both");
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto which, Versioned<v1::GetGraphRequest>(arguments));
  ASSIGN_OR_RETURN(const v1::Graph base, client.GetGraph(which));
  auto header = Named<v1::UpdateGraphRequest::Header>(arguments);
  header.set_base_version(which.version());
  header.set_validate_only(arguments.Has("--dry-run"));
  if (arguments.Has("--scale")) header.set_scale(arguments.Number("--scale"));
  header.set_ignore_missing(arguments.Has("--ignore-missing"));
  if (arguments.Has("--candidates"))
    header.set_candidates(v1::UpdateGraphRequest::CANDIDATES_REPLACE);
  if (arguments.Has("--all-candidates"))
    header.set_candidates(v1::UpdateGraphRequest::CANDIDATES_ALL);

  GraphFiles files(arguments);
  files.Updates(base);
  // On a learned graph, edges get the prior unless their values are asked for.
  const bool by_prior = HasPrior(base) && !arguments.Has("--value-column");
  RETURN_IF_ERROR(
      files.Prepare(by_prior ? v1::Probability() : base.probability(), base.undirected()));
  Client::GraphChanges changes;
  for (const auto& [flag, ids] : {std::pair("--remove-nodes", &changes.remove_nodes),
                                  std::pair("--remove-candidates", &changes.remove_candidates)}) {
    RETURN_IF_ERROR(files.Nodes(flag, {}, [list = ids](std::string_view id) {
      list->emplace_back(id);
      return absl::OkStatus();
    }));
  }
  changes.remove_edges = [&](GraphWriter& writer) { return files.RemovedEdges(writer); };
  changes.add = [&](GraphWriter& writer) {
    RETURN_IF_ERROR(files.Edges("--add-edges", writer));
    RETURN_IF_ERROR(
        files.Nodes("--add-nodes", {}, [&](std::string_view id) { return writer.AddNode(id); }));
    return files.Attributes({}, writer);
  };
  return files.Show(client.UpdateGraph(header, changes));
}

absl::Status Export(const Arguments& arguments) {
  const std::string path = arguments.Has("--output") ? arguments.Text("--output") : "-";
  if (path == "-" && arguments.Has("--json"))
    return InvalidArgument("--json needs standard output; give --output FILE");
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto request, Versioned<v1::ExportGraphRequest>(arguments));
  GraphExport files({path, arguments.Text("--weights"), arguments.Text("--candidates")});
  RETURN_IF_ERROR(client.ExportGraph(
      request, [&](const v1::ExportGraphResponse& part) { return files.Take(part); }));
  ASSIGN_OR_RETURN(const std::string flags, files.Finish());
  if (path == "-") return absl::OkStatus();
  return arguments.Show(files.graph(), [&] {
    fmt::print("To import it again: trueseed graph import NAME {} {}\n", Printable(path),
               Printable(flags));
  });
}

}  // namespace

void AddGraphFileCommands(Commands& commands) {
  const Parameter name = {"NAME", Kind::kText, "The graph's name", true};
  const Parameter version = {"--graph-version", Kind::kInteger, "Default: the latest"};
  commands.push_back(
      {"graph import",
       "Store a graph from files, whose format is recognised by their content",
       {"social edges.txt.gz", "friends edges.csv --undirected --probability 0.05 --dry-run"},
       {name,
        {"FILE", Kind::kPaths,
         "Edges `u v`, where u can influence v: files, a folder of parts, or - for standard input",
         true},
        {"--probability", Kind::kText, "weighted-cascade (default), column, strength, or a number"},
        {"--new-version", Kind::kFlag,
         "Store it as the next version, under the same rule and direction unless given"}},
       Import});
  AddGraphFileParameters(commands.back());
  commands.push_back(
      {"graph update",
       "Store a graph's next version, from files of changes",
       {"social --add-edges new.csv --remove-nodes gone.txt"},
       {name,
        version,
        {"--add,--add-edges", Kind::kPaths, "In any format that an import reads"},
        {"--remove,--remove-edges", Kind::kPaths, "Likewise. Removals apply first"},
        {"--add-nodes", Kind::kPath, "One node a row"},
        {"--remove-nodes", Kind::kPath, "These go with their edges"},
        {"--add-candidates", Kind::kPath, "One node a row; --candidates replaces them all"},
        {"--remove-candidates", Kind::kPath, "One node a row"},
        {"--all-candidates", Kind::kFlag, "Let every node be a seed"},
        {"--scale", Kind::kNumber, "Multiply every probability by this, as `lift` suggests"},
        {"--ignore-missing", Kind::kFlag, "Count removals of what is not there, and do not fail"}},
       Update});
  AddGraphFileParameters(commands.back());
  commands.push_back(
      {"graph export",
       "Write a graph as CSV that imports to the same graph",
       {"social -o social.csv"},
       {name,
        version,
        {"-o,--output", Kind::kPath, "Default: standard output"},
        {"--weights", Kind::kPath, "Default, if it has any: OUTPUT.weights.csv"},
        {"--candidates", Kind::kPath, "Default, if it has a list: OUTPUT.candidates.csv"}},
       Export});
}

}  // namespace trueseed
