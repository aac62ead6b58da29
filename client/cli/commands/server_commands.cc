#include <grpcpp/channel.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include "client/cli/commands/commands.h"
#include "client/cli/terminal/terminal.h"
#include "grpc/health/v1/health.grpc.pb.h"
#include "server/base/address.h"
#include "server/base/pem.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

// For a probe beside the server, which should not fail over the certificate's name, issuer or
// dates. A health check sends no token, and is told no secret.
absl::StatusOr<std::shared_ptr<grpc::Channel>> UnverifiedChannel(const ClientOptions& options) {
  namespace tls = grpc::experimental;
  if (!IsLoopback(options.server)) {
    return InvalidArgument(
        "--any-certificate is only for a server on loopback; give --tls-ca instead");
  }
  tls::TlsChannelCredentialsOptions settings;
  settings.set_verify_server_certs(false);
  settings.set_check_call_host(false);
  settings.set_certificate_verifier(std::make_shared<tls::NoOpCertificateVerifier>());
  if (!options.tls_cert.empty() || !options.tls_key.empty()) {
    ASSIGN_OR_RETURN(const Identity identity, ReadIdentity(options.tls_cert, options.tls_key));
    settings.set_certificate_provider(std::make_shared<tls::StaticDataCertificateProvider>(
        std::vector<tls::IdentityKeyCertPair>{{identity.key, identity.certificates}}));
    settings.watch_identity_key_cert_pairs();
  }
  grpc::ChannelArguments direct;
  direct.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return grpc::CreateCustomChannel(options.server, tls::TlsCredentials(settings), direct);
}

absl::StatusOr<std::shared_ptr<grpc::Channel>> UsualChannel(const ClientOptions& options) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options));
  return client.channel();
}

absl::Status Health(const Arguments& arguments) {
  using grpc::health::v1::HealthCheckResponse;
  ClientOptions options = arguments.Options();
  options.token_file.clear();  // health needs none, and the server may not have written it yet
  ASSIGN_OR_RETURN(const auto channel, arguments.Has("--any-certificate")
                                           ? UnverifiedChannel(options)
                                           : UsualChannel(options));
  const int patience = arguments.Integer("--wait");
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() +
                       std::chrono::seconds(patience > 0 ? patience : 5));
  context.set_wait_for_ready(patience > 0);
  HealthCheckResponse response;
  const grpc::Status status =
      grpc::health::v1::Health::Stub(channel).Check(&context, {}, &response);
  if (!status.ok()) {
    return Unavailable("cannot reach the server at {} ({})", options.server,
                       status.error_message());
  }
  if (response.status() != HealthCheckResponse::SERVING)
    return Unavailable("the server is not ready");
  return arguments.Show(response, [] { fmt::print("ready\n"); });
}

void PrintBackups(const std::vector<v1::Backup>& backups) {
  std::vector<TableRow> rows = {{"BACKUP", "CREATED", "SIZE"}};
  for (const v1::Backup& backup : backups) {
    rows.push_back({std::to_string(backup.id()), Time(backup.create_time()),
                    ReadableBytes(backup.size_bytes())});
  }
  PrintTable("rlr", rows);
}

absl::Status CreateBackup(const Arguments& arguments) {
  v1::CreateBackupRequest request;
  request.set_request_id(arguments.Text("--request-id"));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  ASSIGN_OR_RETURN(const v1::Backup backup, client.CreateBackup(request));
  return arguments.Show(backup, [&] { PrintBackups({backup}); });
}

absl::Status ListBackups(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto list, ListAll(client, &Client::ListBackups));
  return arguments.Show(list,
                        [&] { PrintBackups({list.backups().begin(), list.backups().end()}); });
}

absl::Status VerifyBackup(const Arguments& arguments) {
  v1::VerifyBackupRequest request;
  request.set_id(arguments.Integer("ID"));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  ASSIGN_OR_RETURN(const v1::Backup backup, client.VerifyBackup(request));
  return arguments.Show(backup, [&] { fmt::print("backup {} is whole\n", backup.id()); });
}

absl::Status DeleteBackup(const Arguments& arguments) {
  v1::DeleteBackupRequest request;
  request.set_id(arguments.Integer("ID"));
  request.set_request_id(arguments.Text("--request-id"));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  RETURN_IF_ERROR(client.DeleteBackup(request));
  return arguments.ShowDeleted();
}

}  // namespace

void AddServerCommands(Commands& commands) {
  commands.push_back(
      {"health",
       "Exit with 0 if the server is ready",
       {"--wait 30"},
       {{"--wait", Kind::kInteger, "Seconds to wait for a server that is starting"},
        {"--any-certificate", Kind::kFlag, "Use TLS, and trust any server on loopback"}},
       Health});
  commands.push_back({"backup create",
                      "Back the running server up, into its --backup-dir",
                      {""},
                      {},
                      CreateBackup});
  commands.push_back({"backup list", "List backups", {""}, {}, ListBackups});
  commands.push_back({"backup verify",
                      "Check a backup against its checksums",
                      {"3"},
                      {{"ID", Kind::kInteger, "Default: the newest"}},
                      VerifyBackup});
  commands.push_back({"backup delete",
                      "Delete any backup but the newest",
                      {"3"},
                      {{"ID", Kind::kInteger, "The backup's id", true}},
                      DeleteBackup});
}

}  // namespace trueseed
