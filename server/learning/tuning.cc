#include "server/learning/tuning.h"

#include <tbb/parallel_for.h>

#include <algorithm>

#include "server/base/portable_math.h"

namespace trueseed {
namespace {

constexpr uint64_t kSampleEntries = 300'000;  // tried edges and parents
constexpr uint64_t kGrain = 64;
constexpr uint64_t kLeastPrompted = 20;  // below this, held-out campaigns say nothing

struct Row {
  History history;
  std::vector<ByFold> credit;
  ByFold all_credit{};
  ByFold all_trials{};
};

// The log loss of each fold's exposed users, under probabilities from the other folds.
double HeldOutLoss(const HistoryReader& reader, const Row& row, const Prior& prior) {
  constexpr double kMost = 1 - 1e-9;
  const History& history = row.history;
  ByFold targets;
  for (int fold = 0; fold < kFolds; ++fold) {
    targets[fold] =
        Shrunk(Sum(row.all_credit) - row.all_credit[fold],
               Sum(row.all_trials) - row.all_trials[fold], prior.rate, prior.user_trials);
  }
  const auto hazard = [&](size_t source, int fold) {
    const ByFold& trials = history.sources[source].trials;
    const ByFold& credit = row.credit[source];
    return -LogOneMinus(
        std::min(kMost, Shrunk(Sum(credit) - credit[fold], Sum(trials) - trials[fold],
                               targets[fold], prior.edge_trials)));
  };
  double loss = 0;  // first as if every trial had failed
  for (size_t source = 0; source < history.sources.size(); ++source) {
    for (int fold = 0; fold < kFolds; ++fold) {
      if (const double trials = history.sources[source].trials[fold]; trials > 0)
        loss += trials * hazard(source, fold);
    }
  }
  for (const History::Prompted& adoption : history.prompted) {
    double sum = 0;
    for (const uint32_t parent : history.ParentsOf(adoption))
      sum += hazard(parent, static_cast<int>(adoption.campaign % kFolds));
    loss -= reader.weight(adoption.campaign) * (sum + Log(std::max(1 - kMost, 1 - Exp(-sum))));
  }
  return loss;
}

// Doubles or halves each strength in turn, while that lowers the loss.
absl::StatusOr<Prior> ChooseStrengths(const HistoryReader& reader, const std::vector<Row>& rows,
                                      Prior best, const StopCheck& stop) {
  constexpr double kLeast = 0.5;
  constexpr double kMost = 100'000;
  const auto loss_of = [&](const Prior& prior) {
    return SumOver<double>(rows.size(), kGrain, [&](uint64_t i, double& sum) {
      sum += HeldOutLoss(reader, rows[i], prior);
    });
  };
  double least_loss = loss_of(best);
  for (bool moved = true; std::exchange(moved, false);) {
    for (double Prior::* const strength : {&Prior::edge_trials, &Prior::user_trials}) {
      for (const double factor : {2.0, 0.5}) {
        for (Prior next = best; (next.*strength *= factor) >= kLeast && next.*strength <= kMost;) {
          RETURN_IF_ERROR(CheckStop(stop));
          const double loss = loss_of(next);
          if (loss >= least_loss * (1 - 1e-5)) break;
          least_loss = loss;
          best = next;
          moved = true;
        }
      }
    }
  }
  return best;
}

absl::StatusOr<std::vector<Row>> SampleRows(const HistoryReader& reader, const Survey& survey,
                                            Reservation& memory) {
  constexpr size_t kBytesPerEntry = 2 * (sizeof(History::Source) + sizeof(ByFold));
  const uint64_t entries = survey.tried_edges + survey.parents;
  const uint64_t stride = 1 + entries / kSampleEntries;
  std::vector<NodeId> nodes;
  for (NodeId node = 0; node < reader.graph().node_count(); ++node) {
    if (reader.graph().in_degree(node) > 0 && IsSampled(node, stride)) nodes.push_back(node);
  }
  RETURN_IF_ERROR(memory.Grow(sizeof(Row) * nodes.size() + kBytesPerEntry * entries / stride,
                              "choosing the shrinkage"));
  std::vector<Row> rows(nodes.size());
  tbb::parallel_for(size_t{0}, nodes.size(), [&](size_t i) {
    Row& row = rows[i];
    reader.Read(nodes[i], row.history);
    ShareCredit(reader, row.history, row.credit);
    for (size_t source = 0; source < row.credit.size(); ++source) {
      for (int fold = 0; fold < kFolds; ++fold) {
        row.all_credit[fold] += row.credit[source][fold];
        row.all_trials[fold] += row.history.sources[source].trials[fold];
      }
    }
  });
  std::erase_if(rows, [](const Row& row) { return row.history.sources.empty(); });
  return rows;
}

}  // namespace

absl::StatusOr<Tuning> Tune(const HistoryReader& reader, const Survey& survey, MemoryBudget& budget,
                            const Supervision& supervision) {
  constexpr int kMostSteps = 60;
  constexpr double kSettled = 0.002;
  if (supervision.progress) supervision.progress("choosing the shrinkage", 0);
  Reservation memory(budget);
  ASSIGN_OR_RETURN(std::vector<Row> rows, SampleRows(reader, survey, memory));
  Tuning tuning = {.gross = {survey.rate()}};
  if (survey.prompted >= kLeastPrompted) {
    ASSIGN_OR_RETURN(tuning.gross, ChooseStrengths(reader, rows, tuning.gross, supervision.stop));
  }

  // The net rate is the gross one times the share of credit that stays with edges under it.
  std::erase_if(rows, [](const Row& row) { return row.history.prompted.empty(); });
  const auto offered = SumOver<double>(
      rows.size(), kGrain, [&](uint64_t i, double& sum) { sum += Sum(rows[i].all_credit); });
  tuning.net = tuning.gross;
  double kept = 1;
  for (int step = 0; step <= kMostSteps; ++step) {
    RETURN_IF_ERROR(CheckStop(supervision.stop));
    tuning.net.rate = kept * survey.rate();
    tuning.net.own_adoptions =
        (survey.adoptions - kept * survey.credit) / reader.graph().node_count();
    if (offered == 0) break;
    const auto credit = SumOver<double>(rows.size(), kGrain, [&](uint64_t i, double& sum) {
      thread_local RowEstimate estimate;
      EstimateNet(reader, rows[i].history, tuning.net, estimate);
      sum += estimate.credit;
    });
    if (const double earlier = std::exchange(kept, credit / offered);
        std::abs(earlier - kept) < kSettled * kept)
      break;
  }
  tuning.unprompted_share = std::max(0.0, 1 - kept);
  return tuning;
}

}  // namespace trueseed
