#include "tests/service/faulty_disk.h"

#include <rocksdb/file_system.h>

#include <filesystem>
#include <functional>
#include <map>
#include <mutex>

namespace trueseed {

using rocksdb::FileOptions;
using rocksdb::FSWritableFile;
using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;

class FaultyDisk::Files final : public rocksdb::FileSystemWrapper {
 public:
  Files() : FileSystemWrapper(FileSystem::Default()) {}

  const char* Name() const override { return "FaultyDisk"; }

  IOStatus NewWritableFile(const std::string& path, const FileOptions& options,
                           std::unique_ptr<FSWritableFile>* result,
                           IODebugContext* debug) override {
    return Attempt([&] {
      std::unique_ptr<FSWritableFile> file;
      IOStatus status = target()->NewWritableFile(path, options, &file, debug);
      if (!status.ok()) return status;
      synced[path] = std::make_shared<uint64_t>(0);
      *result = std::make_unique<File>(*this, std::move(file), synced[path]);
      return status;
    });
  }

  IOStatus ReopenWritableFile(const std::string& path, const FileOptions& options,
                              std::unique_ptr<FSWritableFile>* result,
                              IODebugContext* debug) override {
    return Attempt([&] {
      std::unique_ptr<FSWritableFile> file;
      synced[path] = std::make_shared<uint64_t>(std::filesystem::file_size(path));
      IOStatus status = target()->ReopenWritableFile(path, options, &file, debug);
      if (status.ok()) *result = std::make_unique<File>(*this, std::move(file), synced[path]);
      return status;
    });
  }

  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      IODebugContext* debug) override {
    return Attempt([&] {
      synced[to] = std::exchange(synced[from], nullptr);
      return target()->RenameFile(from, to, options, debug);
    });
  }

  IOStatus LinkFile(const std::string& from, const std::string& to, const IOOptions& options,
                    IODebugContext* debug) override {
    return Attempt([&] {
      synced[to] = synced[from];
      return target()->LinkFile(from, to, options, debug);
    });
  }

  IOStatus DeleteFile(const std::string& path, const IOOptions& options,
                      IODebugContext* debug) override {
    const std::lock_guard lock(mutex);
    if (!powered) return IOStatus::IOError("no power");
    synced.erase(path);
    return target()->DeleteFile(path, options, debug);
  }

  std::mutex mutex;
  std::map<std::string, std::shared_ptr<uint64_t>> synced;  // bytes, of the files written here
  bool powered = true;
  Fault fault = Fault::kOnce;
  int countdown = -1;
  bool struck = false;
  bool full = false;

 private:
  class File final : public rocksdb::FSWritableFileOwnerWrapper {
   public:
    File(Files& files, std::unique_ptr<FSWritableFile> file, std::shared_ptr<uint64_t> synced)
        : FSWritableFileOwnerWrapper(std::move(file)), files_(files), synced_(std::move(synced)) {}

    IOStatus Append(const Slice& data, const IOOptions& options, IODebugContext* debug) override {
      const auto append = [&](size_t size) {
        written_ += size;
        return target()->Append({data.data(), size}, options, debug);
      };
      return files_.Attempt([&] { return append(data.size()); },
                            [&] { return append(data.size() / 2); });
    }
    IOStatus Append(const Slice& data, const IOOptions& options,
                    const rocksdb::DataVerificationInfo& /*info*/, IODebugContext* debug) override {
      return Append(data, options, debug);
    }
    IOStatus Sync(const IOOptions& /*options*/, IODebugContext* /*debug*/) override {
      return files_.Attempt([&] {
        *synced_ = written_;
        return IOStatus::OK();
      });
    }
    IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override {
      return Sync(options, debug);
    }

   private:
    Files& files_;
    const std::shared_ptr<uint64_t> synced_;
    uint64_t written_ = *synced_;
  };

  IOStatus Attempt(const std::function<IOStatus()>& whole,
                   const std::function<IOStatus()>& part = IOStatus::OK) {
    const std::lock_guard lock(mutex);
    if (!powered) return IOStatus::IOError("no power");
    if (full) return IOStatus::NoSpace("injected");
    const bool strikes = countdown == 0;
    if (countdown >= 0) --countdown;
    if (!strikes) return whole();
    struck = true;
    full = fault == Fault::kFull;
    (fault == Fault::kLateAck ? whole() : part()).PermitUncheckedError();
    return full ? IOStatus::NoSpace("injected") : IOStatus::IOError("injected");
  }
};

FaultyDisk::FaultyDisk()
    : files_(std::make_shared<Files>()), env_(rocksdb::NewCompositeEnv(files_)) {}
FaultyDisk::~FaultyDisk() = default;

void FaultyDisk::Arm(Fault fault, int skipped) {
  const std::lock_guard lock(files_->mutex);
  files_->fault = fault;
  files_->countdown = skipped;
  files_->struck = false;
}

bool FaultyDisk::struck() const {
  const std::lock_guard lock(files_->mutex);
  return files_->struck;
}

void FaultyDisk::Heal() {
  const std::lock_guard lock(files_->mutex);
  files_->full = false;
  files_->countdown = -1;
}

void FaultyDisk::PowerOff() {
  const std::lock_guard lock(files_->mutex);
  files_->powered = false;
}

void FaultyDisk::PowerOn() {
  const std::lock_guard lock(files_->mutex);
  for (const auto& [path, bytes] : std::exchange(files_->synced, {})) {
    if (bytes && std::filesystem::exists(path)) std::filesystem::resize_file(path, *bytes);
  }
  files_->powered = true;
}

}  // namespace trueseed
