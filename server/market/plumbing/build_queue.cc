#include "server/market/plumbing/build_queue.h"

#include <algorithm>

namespace trueseed {

void BuildQueue::Add(const v1::Plan& plan) {
  const std::lock_guard lock(mutex_);
  const auto job = jobs_.emplace_back(std::make_shared<BuildJob>(plan));
  jobs_.front()->oldest_ = true;
  if (stopping_) return;
  threads_.remove_if([](const std::future<void>& thread) {
    return thread.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
  });
  threads_.push_back(std::async(std::launch::async, [this, job]() noexcept {
    build_(*job);
    const std::lock_guard ended(mutex_);
    if (!stopping_) RemoveLocked(job);
  }));
}

std::shared_ptr<BuildJob> BuildQueue::FindLocked(const std::string& plan) const {
  const auto found = std::ranges::find(jobs_, plan, &BuildJob::name);
  return found == jobs_.end() ? nullptr : *found;
}

void BuildQueue::RemoveLocked(const std::shared_ptr<BuildJob>& job) {
  std::erase(jobs_, job);
  if (alone_ == job.get()) alone_ = nullptr;
  if (!jobs_.empty()) jobs_.front()->oldest_ = true;
  changed_.notify_all();
  left_();
}

std::shared_ptr<const BuildJob> BuildQueue::Find(const std::string& plan) const {
  const std::lock_guard lock(mutex_);
  return FindLocked(plan);
}

void BuildQueue::Cancel(const std::string& plan) {
  const std::lock_guard lock(mutex_);
  if (const auto job = FindLocked(plan)) {
    job->cancelled_ = true;
    RemoveLocked(job);
  }
}

void BuildQueue::Finish(const std::string& plan) {
  const std::lock_guard lock(mutex_);
  if (const auto job = FindLocked(plan)) job->finishing_ = true;
  changed_.notify_all();
}

bool BuildQueue::MayEnterLocked(const BuildJob& job, Turn turn) const {
  if (alone_ != nullptr && alone_ != &job) return turn == Turn::kNow && job.Due();
  if (turn == Turn::kAlone) return running_.empty();
  if (turn == Turn::kNow || job.oldest()) return true;
  return turn == Turn::kQuiet &&
         std::ranges::all_of(running_, [](const auto& other) { return other.first->oldest(); });
}

bool BuildQueue::Enter(const BuildJob& job, Turn turn, bool has_plan) {
  std::unique_lock lock(mutex_);
  while (true) {
    if (stopping_ || job.cancelled() || (has_plan && job.Due())) return false;
    if (turn == Turn::kAlone) alone_ = &job;
    if (MayEnterLocked(job, turn)) break;
    if (const double left = job.SecondsLeft().value_or(0); left > 0) {
      changed_.wait_for(lock, std::chrono::duration<double>(left));
    } else {
      changed_.wait_for(lock, std::chrono::milliseconds(100));  // it may just have fallen due
    }
  }
  running_[&job] = false;
  for (auto& [other, had_company] : running_) had_company |= running_.size() > 1;
  return true;
}

bool BuildQueue::Leave(BuildJob& job) {
  const std::lock_guard lock(mutex_);
  job.phase_ = 0;
  changed_.notify_all();
  return running_.extract(&job).mapped();
}

void BuildQueue::Stop() {
  std::list<std::future<void>> threads;  // waited for once the lock is released
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  threads.swap(threads_);
  changed_.notify_all();
}

size_t BuildQueue::size() const {
  const std::lock_guard lock(mutex_);
  return jobs_.size();
}

}  // namespace trueseed
