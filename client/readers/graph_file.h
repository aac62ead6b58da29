#pragma once

#include <string>

#include "client/readers/byte_source.h"
#include "trueseed/graph_writer.h"
#include "trueseed/v1/allocation.pb.h"

namespace trueseed {

struct EdgeFileOptions {
  bool undirected = false;
  bool reverse = false;
  bool values = false;  // read the third column
};

// Plain or gzipped rows of fields, separated by blanks or commas.
absl::Status ReadEdgeFile(const std::string& path, const EdgeFileOptions& options,
                          Input::Watcher watcher, GraphWriter& writer);
absl::Status ReadWeightFile(const std::string& path, GraphWriter& writer);
absl::Status ReadCandidateFile(const std::string& path, GraphWriter& writer);
absl::Status ReadAssignmentFile(
    const std::string& path,
    google::protobuf::RepeatedPtrField<v1::ProposedAssignment>& assignments);

}  // namespace trueseed
