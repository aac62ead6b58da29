#include "server/rpc/server.h"

#include <absl/cleanup/cleanup.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <oneapi/tbb/global_control.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <filesystem>
#include <future>
#include <mutex>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/gate/log.h"
#include "server/rpc/credentials.h"
#include "server/rpc/http_port.h"
#include "server/rpc/listener.h"
#include "server/rpc/pulse.h"
#include "server/rpc/services.h"

namespace trueseed {
namespace {

constexpr std::chrono::seconds kDrainTime(2);  // for calls to end by themselves
constexpr std::chrono::seconds kStopTime(1);   // for the rest to notice that they must
constexpr std::chrono::seconds kFlushTime(1);  // for their last bytes to reach the clients

void Configure(const Settings& settings, grpc::ServerBuilder& builder) {
  const int idle_ms = static_cast<int>(settings.idle_timeout.count());
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, idle_ms);
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, std::min(idle_ms, 20'000));
  builder.SetMaxReceiveMessageSize(kMaxRequestBytes);
  // Find dead clients, whose streams would hold their places for ever.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
}

std::string WithPort(const std::string& address, int port) {
  return fmt::format("{}:{}", address.substr(0, address.rfind(':')), port);
}

void LogTornWrite(const std::filesystem::path& file, uint64_t bytes) {
  LogEvent(
      Severity::kWarning, "torn_write_dropped",
      {{"file", file.string()},
       {"bytes", std::to_string(bytes)},
       {"message", "the file's last write was incomplete, as after a power cut, and was dropped"}});
}

void Drain(grpc::Server& server, const Listener& listener, HttpPort* http, Gate& gate,
           WaitingRooms& rooms) {
  auto drained = std::async(std::launch::async, [&] {
    server.Shutdown(std::chrono::system_clock::now() + kDrainTime + kStopTime);
  });
  const auto drain_end = std::chrono::steady_clock::now() + kDrainTime;
  if (http != nullptr) http->Drain(drain_end);
  drained.wait_until(drain_end);
  gate.Close();
  rooms.WakeAll();
  if (drained.wait_for(kStopTime + kFlushTime) == std::future_status::timeout)
    listener.CutConnections();
  drained.get();
  for (WaitingRoom* room : rooms.all()) room->Flush();  // one may still be inside gRPC
}

}  // namespace

absl::Status RunServer(const Settings& settings, const std::function<Order()>& next_order) {
  // Workers for two arenas, as those of a long plan seldom come free for a small one.
  const tbb::global_control threads(tbb::global_control::max_allowed_parallelism,
                                    2 * settings.threads - 1);
  RETURN_IF_ERROR(CheckAddresses(settings));
  Metrics metrics;
  ASSIGN_OR_RETURN(const auto credentials, Credentials::Load(settings, metrics));
  WaitingRooms rooms;
  MarketHooks hooks = metrics.Hooks();
  hooks.wake_round_waits = [&] { rooms.rounds.Wake(); };
  hooks.wake_plan_waits = [&] { rooms.plans.Wake(); };
  hooks.wake_event_waits = [&](const std::string& reader) { rooms.events.WakeFor(reader); };
  hooks.token_revoked = [&] { rooms.WakeAll(); };
  std::promise<absl::Status> replaced;
  std::once_flag once;
  hooks.store_replaced = [&](const absl::Status& status) {
    std::call_once(once, [&] { replaced.set_value(status); });
    kill(getpid(), SIGTERM);
  };
  ASSIGN_OR_RETURN(
      const auto market,
      Market::Open({.store = {.data_dir = settings.data_dir, .on_torn_write = LogTornWrite},
                    .threads = settings.threads,
                    .memory_limit = settings.memory_limit,
                    .backups = settings.backups,
                    .pruning = settings.pruning,
                    .event_lifetime = settings.event_lifetime,
                    .hooks = hooks}));
  Gate gate(*market, metrics, settings.limits);
  auto services = MakeReflectionServices(gate, rooms.reflection);
  services.push_back(MakeTrueseedService(gate, *market, rooms, settings.watch_interval));

  ASSIGN_OR_RETURN(const int metrics_port, metrics.Serve(settings.metrics_listen, *market));
  const absl::Cleanup stop_metrics = [&] { metrics.StopServing(); };
  ASSIGN_OR_RETURN(const auto listener, Listener::Open("--listen", settings.listen,
                                                       settings.limits.stall_timeout, metrics));
  ASSIGN_OR_RETURN(const auto http,
                   HttpPort::Open(settings, *credentials, gate, *market, rooms, metrics));
  grpc::EnableDefaultHealthCheckService(true);
  grpc::ServerBuilder builder;
  Configure(settings, builder);
  const auto acceptor = builder.experimental().AddExternalConnectionAcceptor(
      grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
      credentials->ForGrpc());
  for (const auto& service : services) builder.RegisterService(service.get());
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (!server) return Internal("gRPC did not start; the log's grpc entries say why");
  std::unique_ptr<Periodic> pulse = StartPulse(*server);
  listener->Start([&](int connection) {
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
    parameters.fd = connection;
    acceptor->HandleNewConnection(&parameters);
  });
  if (http) http->Start();
  server->GetHealthCheckService()->SetServingStatus("trueseed.v1.TrueseedService", true);
  LogEvent(Severity::kInfo, "ready",
           {{"listen", WithPort(settings.listen, listener->port())},
            {"metrics_listen", WithPort(settings.metrics_listen, metrics_port)},
            {"http_listen", http ? WithPort(settings.http_listen, http->port()) : ""},
            {"version", TRUESEED_VERSION},
            {"threads", std::to_string(settings.threads)},
            {"memory_limit", ReadableBytes(settings.memory_limit)},
            {"descriptor_limit", std::to_string(DescriptorLimit())}});

  while (next_order() == Order::kReload) {
    credentials->Reload();
    const absl::Status adopted = http ? http->Adopt(*credentials) : absl::OkStatus();
    if (!adopted.ok()) metrics.TaskFailed("reload_certificate", adopted);
  }
  LogEvent(Severity::kInfo, "stopping");
  server->GetHealthCheckService()->Shutdown();
  market->plans().Stop();
  listener->Stop();
  pulse.reset();
  Drain(*server, *listener, http.get(), gate, rooms);
  std::call_once(once, [&] { replaced.set_value(absl::OkStatus()); });
  return replaced.get_future().get();
}

}  // namespace trueseed
