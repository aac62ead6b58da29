#include "server/market/plumbing/build_job.h"

#include <algorithm>

namespace trueseed {

std::optional<double> BuildJob::SecondsLeft() const {
  if (!record_.spec().has_time_limit_seconds()) return std::nullopt;
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start_;
  return std::max(0.0, record_.spec().time_limit_seconds() - spent.count());
}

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
          .on_ratio = [this](double ratio) { ratio_ = std::max(ratio_.load(), ratio); }};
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

}  // namespace trueseed
