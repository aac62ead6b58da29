#include <grpcpp/channel.h>

#include "client/cli/commands.h"
#include "client/cli/terminal.h"
#include "grpc/health/v1/health.grpc.pb.h"

namespace trueseed {
namespace {

absl::Status Health(const Arguments& arguments) {
  using grpc::health::v1::HealthCheckResponse;
  ClientOptions options = arguments.Options();
  options.token_file.clear();  // health needs none, and the server may not have written it yet
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options));
  const int patience = arguments.Integer("--wait");
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() +
                       std::chrono::seconds(patience > 0 ? patience : 5));
  context.set_wait_for_ready(patience > 0);
  HealthCheckResponse response;
  const grpc::Status status =
      grpc::health::v1::Health::Stub(client.channel()).Check(&context, {}, &response);
  if (!status.ok()) {
    return Unavailable("cannot reach the server at {} ({})", options.server,
                       status.error_message());
  }
  if (response.status() != HealthCheckResponse::SERVING)
    return Unavailable("the server is not ready");
  return arguments.Show(response, [] { fmt::print("ready\n"); });
}

}  // namespace

void AddServerCommands(Commands& commands) {
  commands.push_back({"health",
                      "Exit with 0 if the server is ready",
                      {"--wait 30"},
                      {{"--wait", Kind::kInteger, "Seconds to wait for a server that is starting"}},
                      Health});
}

}  // namespace trueseed
