#include "server/store/guarded_worker.h"

#include <condition_variable>

namespace trueseed {

struct GuardedWorker::Mailbox {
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
      mailbox_(std::make_shared<Mailbox>()),
      thread_([mailbox = mailbox_] { mailbox->Serve(); }) {}

GuardedWorker::~GuardedWorker() {
  std::unique_lock lock(mailbox_->mutex);
  mailbox_->closed = true;
  mailbox_->changed.notify_all();
  const bool hung = mailbox_->busy;
  lock.unlock();
  hung ? thread_.detach() : thread_.join();
}

absl::Status GuardedWorker::Run(std::function<absl::Status()> job) {
  const std::lock_guard turn(one_caller_);
  std::unique_lock lock(mailbox_->mutex);
  if (!mailbox_->busy) {
    mailbox_->job = std::move(job);
    mailbox_->busy = true;
    mailbox_->changed.notify_all();
    if (mailbox_->changed.wait_for(lock, patience_, [&] { return !mailbox_->busy; }))
      return mailbox_->result;
  }
  return Unavailable("the disk has not answered for over {} ms", patience_.count());
}

}  // namespace trueseed
