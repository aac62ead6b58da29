#pragma once

#include <google/protobuf/empty.pb.h>

#include <filesystem>

#include "server/market/operator_token.h"
#include "server/market/plumbing/context.h"
#include "trueseed/storage/v1/records.pb.h"
#include "trueseed/v1/advertiser.pb.h"
#include "trueseed/v1/operator.pb.h"

namespace trueseed {

void PutOperator(const storage::v1::OperatorRecord& record, Batch& batch);

// The use cases of operators: those with names, and the one whose token is in a file.
class Operators {
 public:
  Operators(const Context& context, const std::filesystem::path& data_dir)
      : context_(context), in_file_(data_dir) {}

  absl::Status Start() { return in_file_.Load(); }

  bool IsInFile(std::string_view token) const { return in_file_.Matches(token); }

  // Of a named operator.
  absl::StatusOr<Caller> Authenticate(std::string_view token) const;

  absl::StatusOr<v1::Operator> Create(const Call& call, const v1::CreateOperatorRequest& request);
  absl::StatusOr<v1::ListOperatorsResponse> List(const Call& call,
                                                 const v1::ListOperatorsRequest& request) const;
  absl::StatusOr<google::protobuf::Empty> Delete(const Call& call,
                                                 const v1::DeleteOperatorRequest& request);
  absl::StatusOr<v1::RotateOperatorTokenResponse> Rotate(
      const Call& call, const v1::RotateOperatorTokenRequest& request);

 private:
  absl::StatusOr<storage::v1::OperatorRecord> Stored(const std::string& name) const;
  absl::StatusOr<v1::RotateOperatorTokenResponse> RotateInFile(
      const Call& call, const v1::RotateOperatorTokenRequest& request);

  const Context context_;
  OperatorToken in_file_;
};

}  // namespace trueseed
