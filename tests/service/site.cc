#include "tests/service/site.h"

#include <fstream>
#include <thread>

#include "server/base/crypto.h"

namespace trueseed {
namespace {

std::filesystem::path NewFolder() {
  return std::filesystem::temp_directory_path() / ("trueseed-test-" + Hex(SecureRandomBytes(8)));
}

}  // namespace

Site::Site(WithJournal /*tag*/) : folder_(NewFolder()), backups_(folder_ / "backups") { Start(); }

Site::Site(const Site* original, bool sync) : folder_(NewFolder()), sync_(sync) {
  if (original != nullptr)
    std::filesystem::copy(original->folder_, folder_, std::filesystem::copy_options::recursive);
  Start();
}

Site::~Site() {
  market_.reset();
  std::filesystem::remove_all(folder_);
}

void Site::Start() {
  market_ = Must(
      Market::Open({.store = {folder_,
                              disk_.env(),
                              sync_,
                              {.patience = std::chrono::minutes(1), .env = backup_disk_.env()}},
                    .backups = {backups_},
                    .chores = false}));
}

std::string Site::ReadOperatorToken() const {
  std::string token;
  std::ifstream(folder_ / "operator.token") >> token;
  return token;
}

absl::StatusOr<v1::Graph> Site::Import(const std::string& name, const std::string& request_id) {
  const std::vector<std::string> parts = {
      fmt::format("header {{ name: '{}' request_id: '{}' }}", name, request_id),
      "chunk { node_ids: ['0', '1', '2', '3', '4', '5', '6', '7', '8', '9']"
      " sources: [0, 0, 1, 2, 3, 4, 5, 6] targets: [1, 2, 3, 3, 4, 0, 6, 7] }",
      "end { node_count: 10 edge_count: 8 }"};
  size_t sent = 0;
  return market_->transfers().Import(AsOperator(), [&](v1::ImportGraphRequest& part) {
    if (sent == parts.size()) return false;
    part = Text<v1::ImportGraphRequest>(parts[sent++]);
    return true;
  });
}

void Site::Furnish() {
  Must(Import("g"));
  Must(market_->plans().Create(
      AsOperator(), Text<v1::CreatePlanRequest>("name: 'p' spec { graph: 'g' max_seeds: 9 }")));
  while (market_->plans().IsQueued("p")) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  for (const char* name : {"name: 'a'", "name: 'b'", "name: 'c'"}) {
    Must(market_->accounts().Create(AsOperator(), Text<v1::CreateAdvertiserRequest>(name)));
  }
  market_.reset();
}

void Site::LosePowerAndRestart() {
  disk_.PowerOff();
  market_.reset();
  disk_.Heal();
  disk_.PowerOn();
  Start();
}

}  // namespace trueseed
