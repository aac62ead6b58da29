#include <grpc/support/log.h>
#include <malloc.h>

#include <csignal>
#include <cstdlib>
#include <exception>
#include <thread>

#include "server/gate/log.h"
#include "server/rpc/backup_commands.h"
#include "server/rpc/listener.h"
#include "server/rpc/server.h"

namespace trueseed {
namespace {

absl::Status Run(int argc, char** argv) try {
  ASSIGN_OR_RETURN(const std::optional<Settings> settings, ReadSettings(argc, argv));
  if (!settings) return absl::OkStatus();
  gpr_set_log_function([](gpr_log_func_args* entry) {
    LogEvent(Severity::kWarning, "grpc", {{"message", entry->message}});
  });
  RETURN_IF_ERROR(StartLogging(settings->log_level));
  if (settings->restore) return RunRestore(*settings, *settings->restore);
  if (settings->claim_backup_dir) return RunClaim(*settings);

  // Blocked before any thread starts, so that all inherit the mask and only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGHUP, SIGINT, SIGTERM}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // a write past a file size limit is an error like any other
  return RunServer(*settings, [&] {
    int signal = 0;
    sigwait(&signals, &signal);
    return signal == SIGHUP ? Order::kReload : Order::kStop;
  });
} catch (const std::exception& error) {
  return Internal("{}", error.what());
}

}  // namespace
}  // namespace trueseed

int main(int argc, char** argv) {
  // Every arena keeps some freed memory, and by default gRPC's threads spread over eight a core.
  mallopt(M_ARENA_MAX, static_cast<int>(std::thread::hardware_concurrency()));
  // A plan frees and takes buffers of a few megabytes all the time, and fresh pages cost it a tenth
  // of its time. The allocator would reach these thresholds by itself, but only later.
  mallopt(M_MMAP_THRESHOLD, 8 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
  trueseed::RaiseDescriptorLimit();
  const absl::Status status = trueseed::Run(argc, argv);
  if (status.ok()) return EXIT_SUCCESS;
  trueseed::LogEvent(trueseed::Severity::kError, "fatal",
                     {{"message", trueseed::MessageOf(status)}});
  return EXIT_FAILURE;
}
