// trueseed-textbook EDGE_FILE PROBABILITY SEEDS: the baseline where no peer is at hand.
//
// OPIM-C (Tang, Tang, Xiao and Yuan, SIGMOD 2018) on one thread, with a coin for each edge. It
// doubles two samples until it certifies 1 - 1/e - 0.01 with failure probability 1 / nodes. Prints
// the seconds taken, loading aside, and then the seeds.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <iostream>
#include <numeric>
#include <random>

#include "tests/reference/edge_file.h"

namespace trueseed::reference {
namespace {

using Samples = std::vector<std::vector<int>>;

class Textbook {
 public:
  explicit Textbook(const Network& network) : entering_(network.size()), seen_(network.size()) {
    for (const Arc& arc : network.arcs) entering_[arc.to].emplace_back(arc.from, arc.probability);
  }

  std::vector<int> Select(int count) {
    constexpr int kMostLooks = 30;
    const double odds = std::log(3.0 * kMostLooks * static_cast<double>(seen_.size()));
    Samples selection;
    Samples check;
    for (size_t size = 1024;; size *= 2) {
      Grow(selection, size);
      Grow(check, size);
      double ceiling = 0;
      std::vector<int> seeds = Greedy(selection, count, ceiling);
      for (const int seed : seeds) seen_[seed] = 1;
      const auto covered =
          static_cast<double>(std::ranges::count_if(check, [&](const auto& sample) {
            return std::ranges::any_of(sample, [&](int node) { return seen_[node] != 0; });
          }));
      std::ranges::fill(seen_, 0);
      const double lower =
          std::pow(std::sqrt(covered + 2 * odds / 9) - std::sqrt(odds / 2), 2) - odds / 18;
      const double upper = std::pow(std::sqrt(ceiling + odds / 2) + std::sqrt(odds / 2), 2);
      if (lower / upper >= 1 - std::exp(-1) - 0.01) return seeds;
    }
  }

 private:
  void Grow(Samples& samples, size_t size) {
    while (samples.size() < size) {
      std::vector<int>& sample =
          samples.emplace_back(1, static_cast<int>(random_() % seen_.size()));
      seen_[sample[0]] = 1;
      for (size_t next = 0; next < sample.size(); ++next) {
        for (const auto& [source, probability] : entering_[sample[next]]) {
          if (static_cast<float>(random_() >> 40) * 0x1p-24F >= probability || seen_[source] != 0)
            continue;
          seen_[source] = 1;
          sample.push_back(source);
        }
      }
      for (const int node : sample) seen_[node] = 0;
    }
  }

  // `ceiling` is the better of the greedy's own guarantee and the bound from the gains left at its
  // end.
  std::vector<int> Greedy(const Samples& samples, int count, double& ceiling) const {
    Samples holding(seen_.size());
    std::vector<int> gains(seen_.size());
    for (int i = 0; i < std::ssize(samples); ++i) {
      for (const int node : samples[i]) {
        holding[node].push_back(i);
        ++gains[node];
      }
    }
    std::vector<bool> covered(samples.size());
    std::vector<int> seeds;
    double total = 0;
    while (std::ssize(seeds) < count) {
      seeds.push_back(static_cast<int>(std::ranges::max_element(gains) - gains.begin()));
      total += gains[seeds.back()];
      for (const int i : holding[seeds.back()]) {
        if (covered[i]) continue;
        covered[i] = true;
        for (const int node : samples[i]) --gains[node];
      }
      gains[seeds.back()] = -1;
    }
    std::ranges::partial_sort(gains, gains.begin() + count, std::greater());
    ceiling = std::min(total / (1 - std::exp(-1)),
                       std::accumulate(gains.begin(), gains.begin() + count, total));
    return seeds;
  }

  std::vector<std::vector<std::pair<int, float>>> entering_;
  std::vector<char> seen_;
  std::mt19937_64 random_{std::random_device()()};
};

}  // namespace
}  // namespace trueseed::reference

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const auto file = trueseed::reference::ReadEdgeFile(words.at(0), words.at(1));
  trueseed::reference::Textbook textbook(file.network);
  const auto start = std::chrono::steady_clock::now();
  const std::vector<int> seeds = textbook.Select(std::stoi(words.at(2)));
  std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()
            << '\n';
  for (const auto& [id, node] : file.node_of) {
    if (std::ranges::count(seeds, node) != 0) std::cout << id << '\n';
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << "trueseed-textbook: " << error.what() << '\n';
  return 1;
}
