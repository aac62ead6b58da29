#include "server/rpc/server.h"

#include <absl/cleanup/cleanup.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <oneapi/tbb/global_control.h>

#include <chrono>
#include <future>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/rpc/credentials.h"
#include "server/rpc/log.h"
#include "server/rpc/services.h"

namespace trueseed {
namespace {

constexpr std::chrono::seconds kDrainTime(2);  // for calls to end by themselves
constexpr std::chrono::seconds kStopTime(1);   // for the rest to notice that they must

void Configure(grpc::ServerBuilder& builder) {
  // By default a second server would share the port.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.SetMaxReceiveMessageSize(kMaxRequestBytes);
  // Find dead clients, whose streams would hold a thread and memory for ever.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
}

std::string WithPort(const std::string& address, int port) {
  return fmt::format("{}:{}", address.substr(0, address.rfind(':')), port);
}

void Drain(grpc::Server& server, Gate& gate) {
  auto drained = std::async(std::launch::async, [&] {
    server.Shutdown(std::chrono::system_clock::now() + kDrainTime + kStopTime);
  });
  drained.wait_for(kDrainTime);
  gate.Close();
  drained.get();
}

}  // namespace

absl::Status RunServer(const Settings& settings, const std::function<void()>& wait_for_stop) {
  // Workers for two arenas, as those of a long plan seldom come free for a small one.
  const tbb::global_control threads(tbb::global_control::max_allowed_parallelism,
                                    2 * settings.threads - 1);
  ASSIGN_OR_RETURN(const auto credentials, CredentialsFor(settings));
  Metrics metrics;
  ASSIGN_OR_RETURN(const auto market, Market::Open({.store = {.data_dir = settings.data_dir},
                                                    .threads = settings.threads,
                                                    .memory_limit = settings.memory_limit,
                                                    .backups = settings.backups,
                                                    .events = metrics.Events()}));
  Gate gate(*market, metrics, settings.limits);
  auto services = MakeReflectionServices(gate);
  services.push_back(MakeTrueseedService(gate, *market));

  ASSIGN_OR_RETURN(const int metrics_port, metrics.Serve(settings.metrics_listen, *market));
  const absl::Cleanup stop_metrics = [&] { metrics.StopServing(); };
  grpc::EnableDefaultHealthCheckService(true);
  grpc::ServerBuilder builder;
  Configure(builder);
  int port = 0;
  builder.AddListeningPort(settings.listen, credentials, &port);
  for (const auto& service : services) builder.RegisterService(service.get());
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (!server) {
    return FailedPrecondition(
        "cannot listen on {}: the port is in use or the address is not this machine's; give "
        "another --listen",
        Printable(settings.listen));
  }
  server->GetHealthCheckService()->SetServingStatus("trueseed.v1.TrueseedService", true);
  LogEvent(Severity::kInfo, "ready",
           {{"listen", WithPort(settings.listen, port)},
            {"metrics_listen", WithPort(settings.metrics_listen, metrics_port)},
            {"version", TRUESEED_VERSION},
            {"threads", std::to_string(settings.threads)},
            {"memory_limit", ReadableBytes(settings.memory_limit)}});

  wait_for_stop();
  LogEvent(Severity::kInfo, "stopping");
  server->GetHealthCheckService()->Shutdown();
  market->plans().Stop();
  Drain(*server, gate);
  return absl::OkStatus();
}

}  // namespace trueseed
