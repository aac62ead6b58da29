#include "server/market/build_queue.h"

#include <algorithm>

namespace trueseed {

Observer BuildJob::Track(std::function<void(uint64_t)> samples_drawn) {
  return {.on_phase =
              [this](Phase phase, uint64_t samples) {
                phase_ = static_cast<int>(phase);
                phase_start_ = drawn_.load();
                phase_size_ = samples;
              },
          .on_samples =
              [this, samples_drawn = std::move(samples_drawn)](uint64_t samples) {
                drawn_ += samples;
                samples_drawn(samples);
              },
          .on_ratio = [this](double ratio) { ratio_ = ratio; }};
}

v1::PlanProgress BuildJob::Progress() const {
  const uint64_t start = phase_start_;
  const uint64_t drawn = drawn_;
  const auto size = static_cast<double>(phase_size_);
  v1::PlanProgress progress;
  progress.set_phase(static_cast<v1::PlanProgress::Phase>(phase_.load()));
  progress.set_fraction(size == 0 ? 0 : std::min(1.0, static_cast<double>(drawn - start) / size));
  progress.set_samples_drawn(drawn);
  progress.set_certified_ratio(ratio_);
  return progress;
}

void BuildQueue::Add(const std::string& plan) {
  const std::lock_guard lock(mutex_);
  jobs_.push_back(std::make_shared<BuildJob>(plan));
  changed_.notify_all();
}

std::shared_ptr<BuildJob> BuildQueue::FindLocked(const std::string& plan) const {
  const auto found = std::ranges::find(jobs_, plan, &BuildJob::plan);
  return found == jobs_.end() ? nullptr : *found;
}

std::shared_ptr<const BuildJob> BuildQueue::Find(const std::string& plan) const {
  const std::lock_guard lock(mutex_);
  return FindLocked(plan);
}

void BuildQueue::Cancel(const std::string& plan) {
  const std::lock_guard lock(mutex_);
  if (const auto job = FindLocked(plan)) {
    job->cancelled_ = true;
    std::erase(jobs_, job);
    changed_.notify_all();
  }
}

void BuildQueue::Wait(const std::string& plan, std::chrono::duration<double> patience,
                      const StopCheck& stop) const {
  using Clock = std::chrono::steady_clock;
  const auto end = Clock::now() + std::chrono::duration_cast<Clock::duration>(patience);
  std::unique_lock lock(mutex_);
  while (FindLocked(plan) && Clock::now() < end && CheckStop(stop).ok()) {
    changed_.wait_until(lock, std::min(end, Clock::now() + std::chrono::milliseconds(100)));
  }
}

void BuildQueue::Stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    changed_.notify_all();
  }
  if (worker_.joinable()) worker_.join();
}

size_t BuildQueue::size() const {
  const std::lock_guard lock(mutex_);
  return jobs_.size();
}

void BuildQueue::Work() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [&] { return stopping_ || !jobs_.empty(); });
    if (stopping_) return;
    const std::shared_ptr<BuildJob> job = jobs_.front();
    lock.unlock();
    build_(*job);
    lock.lock();
    if (!stopping_) std::erase(jobs_, job);
    changed_.notify_all();
  }
}

}  // namespace trueseed
