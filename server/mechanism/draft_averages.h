// What advertisers can expect of a draft before its start is drawn.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "server/base/status.h"
#include "server/base/stop_check.h"
#include "server/mechanism/claims.h"
#include "server/mechanism/draft.h"
#include "server/planning/joint_sample.h"

namespace trueseed {

// Which rows are valued at which starts depends on no report. So a higher report of one's own never
// lowers an average, and a rival's never raises it. The arguments must outlive it. Thread-safe.
class DraftAverages {
 public:
  static constexpr uint64_t kUsualSteps = 1 << 22;

  struct Outlook {
    std::vector<std::vector<Estimate>> curves;  // for each advertiser, by its lower report
    std::vector<double> luck;  // the standard deviation of its reach. Sampling error adds to it
  };

  // Over all starts, if they can be played in about this many steps. Otherwise over some of those
  // at which each advertiser picks first, by their weight: one best seed can make most of its luck.
  static DraftAverages Within(uint64_t most_steps, const Draft& draft, const JointSample& sample,
                              std::span<const double> appeals);

  // As draw algorithms 1 and 2 state them: the rows take 256 starts in turn, and luck is over 24.
  static DraftAverages FromFewStarts(const Draft& draft, const JointSample& sample,
                                     std::span<const double> appeals);

  // What each advertiser expects from each of its `lower` reports, which rise to its own at most,
  // while the others keep theirs.
  absl::StatusOr<Outlook> Expect(const Amounts& reports, std::span<const Amounts> lower,
                                 Rivalry rivalry, const StopCheck& stop) const;

 private:
  struct Start {
    size_t turn;
    double chance;
  };
  struct Row {
    size_t number;
    double weight;
  };

  DraftAverages(const Draft& draft, const JointSample& sample, std::span<const double> appeals)
      : draft_(draft), sample_(sample), appeals_(appeals) {}

  void SpreadStarts(size_t count);
  absl::StatusOr<std::vector<double>> LuckOfFewStarts(const Amounts& reports,
                                                      const StopCheck& stop) const;

  const Draft& draft_;
  const JointSample& sample_;
  const std::span<const double> appeals_;
  bool few_starts_ = false;
  std::vector<Start> starts_;
  std::vector<Winnings> uncontested_;  // for each place: the rows that hold only it, summed
  std::vector<Row> rows_;              // all others
  size_t stride_ = 1;                  // each start is valued on one in so many of those
};

}  // namespace trueseed
