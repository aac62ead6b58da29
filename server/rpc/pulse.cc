#include "server/rpc/pulse.h"

#include "grpc/health/v1/health.grpc.pb.h"

namespace trueseed {

std::unique_ptr<Periodic> StartPulse(grpc::Server& server) {
  namespace health = grpc::health::v1;
  static constexpr std::chrono::milliseconds kInterval(500);
  const auto stub = std::make_shared<health::Health::Stub>(server.InProcessChannel({}));
  return std::make_unique<Periodic>(kInterval, [stub](const StopCheck&) {
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + kInterval);
    health::HealthCheckResponse response;
    stub->Check(&context, {}, &response);
    return true;
  });
}

}  // namespace trueseed
