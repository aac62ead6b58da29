#pragma once

#include <google/protobuf/text_format.h>

#include <filesystem>
#include <memory>

#include "server/market/market.h"
#include "tests/must.h"
#include "tests/service/faulty_disk.h"

namespace trueseed {

template <typename Message>
Message Text(const std::string& text) {
  Message message;
  if (!google::protobuf::TextFormat::ParseFromString(text, &message))
    throw std::invalid_argument(text);
  return message;
}

inline Call As(const std::string& advertiser) { return {{advertiser, "token"}, {}}; }
inline Call AsOperator() { return As(""); }

// A market in a temporary folder, on a disk that can fail.
class Site {
 public:
  // With `original`, starts from a copy of its data, which must be at rest.
  explicit Site(const Site* original = nullptr, bool sync = true);
  enum WithJournal : uint8_t { kWithJournal };
  explicit Site(WithJournal /*tag*/);
  ~Site();

  Market& market() { return *market_; }
  FaultyDisk& disk() { return disk_; }
  FaultyDisk& backup_disk() { return backup_disk_; }  // under the journal
  const std::filesystem::path& backups() const { return backups_; }

  std::string ReadOperatorToken() const;

  absl::StatusOr<v1::Graph> Import(const std::string& name, const std::string& request_id = "");

  // Adds graph "g", plan "p" and advertisers "a", "b" and "c", and stops.
  void Furnish();

  void LosePowerAndRestart();

 private:
  void Start();

  std::filesystem::path folder_;
  std::filesystem::path backups_;
  const bool sync_ = true;
  FaultyDisk disk_;
  FaultyDisk backup_disk_;
  std::unique_ptr<Market> market_;
};

}  // namespace trueseed
