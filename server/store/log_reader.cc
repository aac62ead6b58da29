#include "server/store/log_reader.h"

#include <absl/strings/numbers.h>
#include <rocksdb/wal_filter.h>

#include <algorithm>
#include <cstring>

#include "server/base/files.h"
#include "server/base/text.h"
#include "server/store/database.h"
#include "server/store/log_end.h"
#include "server/store/seal.h"
#include "server/store/torn_writes.h"

namespace trueseed {
namespace {

constexpr const char* kScratch = "/scratch";

struct Stamps final : rocksdb::WriteBatch::Handler {
  void LogData(const rocksdb::Slice& stamp) override {
    int64_t time = 0;
    if (absl::SimpleAtoi(stamp.ToString(), &time)) latest = std::max(latest, time);
    ++count;
  }

  uint64_t count = 0;
  int64_t latest = 0;
};

class Visitor final : public rocksdb::WalFilter {
 public:
  explicit Visitor(absl::FunctionRef<absl::Status(const LoggedBatch&)> visit) : visit_(visit) {}

  const char* Name() const override { return "Visitor"; }
  const absl::Status& status() const { return status_; }

  // NOLINTNEXTLINE(google-runtime-int): RocksDB's signature
  WalProcessingOption LogRecordFound(unsigned long long /*number*/, const std::string& /*name*/,
                                     const rocksdb::WriteBatch& batch,
                                     rocksdb::WriteBatch* /*changed*/, bool* /*change*/) override {
    uint64_t first = 0;
    std::memcpy(&first, batch.Data().data(), sizeof first);
    Stamps stamps;
    if (status_.ok()) status_ = FromRocks(batch.Iterate(&stamps), "read a log");
    if (status_.ok())
      status_ = visit_({batch, first, first + batch.Count() - 1, stamps.count, stamps.latest});
    return WalProcessingOption::kIgnoreCurrentRecord;
  }

 private:
  absl::FunctionRef<absl::Status(const LoggedBatch&)> visit_;
  absl::Status status_;
};

// Cuts `content` back to its whole records, if its end can be a torn write. DATA_LOSS if what was
// cut turns out to be more than that.
absl::Status LeaveOutTornWrite(const std::filesystem::path& log, std::string& content) {
  const std::string name = log.filename();
  const auto logs = ListLogs(log.parent_path());
  const auto sealed = Seal::Read(log.parent_path());
  if (logs.empty() || logs.rbegin()->second != name || !sealed.ok()) return absl::OkStatus();
  const LogEnd end = FindLogEnd(content, RecordFile::kLog);
  const uint64_t sealed_bytes = sealed->contains(name) ? sealed->at(name).bytes : 0;
  content.resize(std::min(content.size(), std::max(end.whole_bytes, sealed_bytes)));
  return end.followed ? DamageBeforeLaterWrites(log, end.whole_bytes) : absl::OkStatus();
}

}  // namespace

std::map<uint64_t, std::string> ListLogs(const std::filesystem::path& folder) {
  std::map<uint64_t, std::string> logs;
  for (const std::filesystem::path& path : ListFolder(folder)) {
    uint64_t number = 0;
    if (path.extension() == ".log" && absl::SimpleAtoi(path.stem().string(), &number))
      logs[number] = path.filename();
  }
  return logs;
}

void StampWithTime(rocksdb::WriteBatch& batch) {
  batch.PutLogData(std::to_string(rocksdb::Env::Default()->NowMicros())).PermitUncheckedError();
}

LogReader::LogReader()
    : memory_(rocksdb::NewMemEnv(rocksdb::Env::Default())),
      created_(Database::Open(*memory_, kScratch, Database::Mode::kCreate).status()) {}

absl::Status LogReader::Read(const std::filesystem::path& log,
                             absl::FunctionRef<absl::Status(const LoggedBatch&)> visit) {
  RETURN_IF_ERROR(created_);
  ASSIGN_OR_RETURN(std::string content, ReadFile(log));
  absl::Status end = LeaveOutTornWrite(log, content);
  const std::string copy = fmt::format("{}/999999.log", kScratch);
  RETURN_IF_ERROR(
      FromRocks(rocksdb::WriteStringToFile(memory_.get(), content, copy), "read a log"));
  Visitor visitor(visit);
  rocksdb::Options options = RecordOptions(*memory_);
  options.wal_filter = &visitor;
  rocksdb::DB* opened = nullptr;
  const rocksdb::Status read = rocksdb::DB::OpenForReadOnly(options, kScratch, &opened);
  const std::unique_ptr<rocksdb::DB> closer(opened);
  RETURN_IF_ERROR(visitor.status());
  if (read.ok()) return end;
  return DataLoss("{} is damaged ({})", Printable(log.string()), Printable(read.ToString()));
}

}  // namespace trueseed
