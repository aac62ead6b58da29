// The C++ client of trueseed. proto/trueseed/v1/service.proto describes each call.
//
//   auto client = trueseed::Client::Connect(trueseed::ClientOptions::FromEnvironment());
//   trueseed::v1::GetPlanRequest request;
//   request.set_name("launch");
//   absl::StatusOr<trueseed::v1::Plan> plan = client->GetPlan(request);
#pragma once

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include <chrono>
#include <functional>
#include <memory>
#include <string>

#include "trueseed/graph_writer.h"
#include "trueseed/v1/service.pb.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace trueseed {

struct ClientOptions {
  // The defaults, changed by the TRUESEED_ variables that the `trueseed` command reads.
  static ClientOptions FromEnvironment();

  std::string server = "127.0.0.1:7460";
  std::string token;
  std::string token_file;  // if set, read in place of `token`

  // For one attempt of a call. Streams have none.
  std::chrono::milliseconds deadline = std::chrono::minutes(5);
  // How long to go on trying while the server is unreachable or asks to slow down.
  std::chrono::milliseconds retry_for = std::chrono::seconds(10);
};

// The stable word, such as "IN_USE", that the server gave for an error; or else its code's name.
std::string ErrorReason(const absl::Status& status);

// Each change gets a request_id if it has none, so a retry never makes it twice. Copies share one
// connection. Thread-safe.
class Client {
 public:
  // Writes a graph. It runs again, on a new writer, if the upload is retried.
  using GraphSource = std::function<absl::Status(GraphWriter&)>;

  // Checks the options. The connection itself is made by the first call.
  static absl::StatusOr<Client> Connect(const ClientOptions& options);

  absl::StatusOr<v1::Graph> ImportGraph(v1::ImportGraphRequest::Header header,
                                        const GraphSource& source) const;
  absl::StatusOr<v1::Graph> GetGraph(v1::GetGraphRequest request) const;
  absl::StatusOr<v1::ListGraphsResponse> ListGraphs(v1::ListGraphsRequest request) const;
  absl::Status DeleteGraph(v1::DeleteGraphRequest request) const;

  absl::StatusOr<v1::Plan> CreatePlan(v1::CreatePlanRequest request) const;
  absl::StatusOr<v1::Plan> GetPlan(v1::GetPlanRequest request) const;
  absl::StatusOr<v1::ListPlansResponse> ListPlans(v1::ListPlansRequest request) const;
  absl::StatusOr<v1::Plan> CancelPlan(v1::CancelPlanRequest request) const;
  absl::Status DeletePlan(v1::DeletePlanRequest request) const;

  // Returns the plan once it is ready, or the error that it failed with. `watch` sees it a few
  // times a second until then.
  absl::StatusOr<v1::Plan> WaitForPlan(
      const std::string& name, const std::function<void(const v1::Plan&)>& watch = {}) const;

  absl::StatusOr<v1::AllocateResponse> Allocate(v1::AllocateRequest request) const;

  // For the standard services, such as health.
  std::shared_ptr<grpc::Channel> channel() const;

 private:
  class Transport;
  explicit Client(std::shared_ptr<Transport> transport) : transport_(std::move(transport)) {}

  std::shared_ptr<Transport> transport_;
};

}  // namespace trueseed
