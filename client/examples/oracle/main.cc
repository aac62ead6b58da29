// example-oracle BUDGET...: draws and audits under non-linear selection, with one advertiser for
// each budget. Two get Algorithm 1. Three are refused, since the model lacks agent indifference.
#include <trueseed/oracle.h>

#include <charconv>
#include <iomanip>
#include <iostream>
#include <random>
#include <string_view>
#include <vector>

#include "nonlinear_selection.h"

namespace {

using trueseed::oracle::Algorithm;
using trueseed::oracle::Allocator;

constexpr int kUsers = 30;

// Each user follows five others.
std::vector<example::Edge> FollowerGraph() {
  std::mt19937 random(7);
  std::vector<example::Edge> edges;
  for (int user = 0; user < kUsers; ++user) {
    for (int fifth = 0; fifth < 5; ++fifth) {
      const auto followed = static_cast<int>((user + 1 + 5 * fifth + random() % 5) % kUsers);
      edges.push_back({followed, user, 0.25});
    }
  }
  return edges;
}

template <typename T>
void PrintLine(std::string_view label, const std::vector<T>& values) {
  std::cout << label << ':';
  for (const T& value : values) std::cout << ' ' << value;
  std::cout << '\n';
}

absl::Status Run(const std::vector<int>& budgets) {
  const auto advertisers = static_cast<int>(budgets.size());
  const example::NonlinearSelection model(kUsers, FollowerGraph(), advertisers, /*exponent=*/2,
                                          /*worlds=*/100);
  const auto allocator = Allocator::Create(model, {.max_seeds = 12});
  if (!allocator.ok()) return allocator.status();

  const Algorithm algorithm = advertisers == 2 ? Algorithm::kTablePaper : Algorithm::kLotteryPaper;
  const auto outcome = allocator->Draw(algorithm, budgets, trueseed::oracle::NewSecret());
  if (!outcome.ok()) return outcome.status();
  const auto findings = allocator->Audit(algorithm, budgets);
  if (!findings.ok()) return findings.status();

  std::cout << std::fixed << std::setprecision(2);
  PrintLine("ladder", allocator->ladder());
  for (int advertiser = 0; advertiser < advertisers; ++advertiser) {
    const auto& [curve, lie] = (*findings)[advertiser];
    std::cout << "advertiser " << advertiser << '\n';
    PrintLine("  seeds", outcome->assignment[advertiser]);
    PrintLine("  expected reach at each report from 0", curve);
    std::cout << (lie ? "  a lower report pays\n" : "  no lower report pays\n");
  }
  return absl::OkStatus();
}

}  // namespace

int main(int argc, char** argv) {
  std::vector<int> budgets;
  bool understood = argc > 1;
  for (const std::string_view word : std::vector<std::string_view>(argv + 1, argv + argc)) {
    const auto [end, error] = std::from_chars(word.begin(), word.end(), budgets.emplace_back());
    understood = understood && error == std::errc() && end == word.end();
  }
  if (!understood) {
    std::cerr << "usage: example-oracle BUDGET..., with a whole number for each advertiser\n";
    return 2;
  }
  const absl::Status status = Run(budgets);
  if (!status.ok()) std::cerr << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
