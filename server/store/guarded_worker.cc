#include "server/store/guarded_worker.h"

#include <condition_variable>

namespace trueseed {

struct GuardedWorker::Desk {
  void Serve() {
    std::unique_lock lock(mutex);
    while (true) {
      changed.wait(lock, [&] { return busy || closed; });
      if (!busy) return;
      lock.unlock();
      absl::Status status = std::exchange(job, nullptr)();
      lock.lock();
      result = std::move(status);
      busy = false;
      changed.notify_all();
    }
  }

  std::mutex mutex;
  std::condition_variable changed;
  std::function<absl::Status()> job;  // the thread's while busy
  absl::Status result;
  bool busy = false;
  bool closed = false;
};

GuardedWorker::GuardedWorker(std::chrono::milliseconds patience)
    : patience_(patience),
      desk_(std::make_shared<Desk>()),
      thread_([desk = desk_] { desk->Serve(); }) {}

GuardedWorker::~GuardedWorker() {
  std::unique_lock lock(desk_->mutex);
  desk_->closed = true;
  desk_->changed.notify_all();
  const bool hung = desk_->busy;
  lock.unlock();
  hung ? thread_.detach() : thread_.join();
}

absl::Status GuardedWorker::Run(std::function<absl::Status()> job) {
  const std::lock_guard turn(one_caller_);
  std::unique_lock lock(desk_->mutex);
  if (!desk_->busy) {
    desk_->job = std::move(job);
    desk_->busy = true;
    desk_->changed.notify_all();
    if (desk_->changed.wait_for(lock, patience_, [&] { return !desk_->busy; }))
      return desk_->result;
  }
  return Unavailable("the disk has not answered for over {} ms", patience_.count());
}

}  // namespace trueseed
