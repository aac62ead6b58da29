#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "client/readers/file_options.h"
#include "client/readers/graphs/graph_shape.h"
#include "client/readers/tables/layout.h"
#include "trueseed/graph_writer.h"

namespace trueseed {

// Where every graph reader sends its edges. It applies the options for direction and values, so
// that they mean the same in all formats. One stream serves all the files and parts of a graph.
class EdgeStream {
 public:
  // A file may declare this many nodes by count alone; more would let a few bytes fill the memory.
  static constexpr uint64_t kMostImpliedNodes = 10'000'000;

  EdgeStream(const FileOptions& options, FileReport& report, GraphWriter& writer)
      : options_(options), report_(report), writer_(writer) {}

  const FileOptions& options() const { return options_; }
  FileReport& report() const { return report_; }
  GraphWriter& writer() const { return writer_; }
  bool wants_values() const { return options_.values != FileOptions::Values::kUnused; }
  uint64_t edges() const { return edges_; }

  Role value_role() const {
    return options_.values == FileOptions::Values::kStrengths ? Role::kStrength
                                                              : Role::kProbability;
  }

  // The place of `name` among those that mean that role, or 0 if --value-column names it. Empty if
  // it holds no value.
  std::optional<size_t> ValueRank(std::string_view name) const;

  // `undirected` is what the file states, if anything. Give `value` only if wants_values().
  absl::Status Add(std::string_view source, std::string_view target, std::optional<double> value,
                   std::optional<bool> undirected);

  // The same, for the file's first edge when it comes after the others.
  absl::Status AddFirst(std::string_view source, std::string_view target,
                        std::optional<double> value, std::optional<bool> undirected);

  // The same, for a value as the file writes it; empty if it has none.
  absl::Status AddWritten(std::string_view source, std::string_view target, std::string_view value,
                          std::optional<bool> undirected);

  // Refuses a count of nodes that the edges do not bear out.
  absl::Status CheckDeclaredNodes(uint64_t count) const;

  // Notes that the file has `what`, which is not used.
  void LeaveUnused(std::string_view what);

  // What the parts of a table pass on to each other.
  struct Parts {
    struct Waiting {
      std::string place;
      std::string text;
      Dialect dialect;
    };
    bool may_wait() const { return waiting.size() < 1000; }

    std::optional<Layout> layout;  // of the last one read
    bool had_counts = false;
    std::vector<Waiting> waiting;
  };
  Parts& parts() { return parts_; }

  // Completes the report.
  void Finish();

 private:
  static constexpr size_t kExamples = 3;

  const FileOptions& options_;
  FileReport& report_;
  GraphWriter& writer_;
  const std::vector<std::string_view> value_names_ = ColumnFor(value_role()).names;
  GraphShape shape_;
  Parts parts_;
  uint64_t edges_ = 0;
  uint64_t undirected_edges_ = 0;
  bool overridden_ = false;
  bool noted_unused_ = false;
};

}  // namespace trueseed
