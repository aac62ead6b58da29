#include "server/market/background.h"

#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_scheduler_observer.h>
#include <sys/resource.h>
#include <unistd.h>

#include <future>

namespace trueseed {
namespace {

// Linux keeps a priority for each thread, and lets an unprivileged one go down but not back up.
void LowerPriority() { setpriority(PRIO_PROCESS, gettid(), 19); }

class WorkerDemoter final : public tbb::task_scheduler_observer {
 public:
  explicit WorkerDemoter(tbb::task_arena& arena) : task_scheduler_observer(arena) { observe(true); }
  ~WorkerDemoter() override { observe(false); }

  void on_scheduler_entry(bool /*is_worker*/) override { LowerPriority(); }
};

}  // namespace

void RunInBackground(int threads, absl::FunctionRef<void()> work) {
  std::async(std::launch::async, [&] {
    LowerPriority();
    tbb::task_arena arena(threads);
    const WorkerDemoter demoter(arena);
    arena.execute(work);
  }).get();
}

}  // namespace trueseed
