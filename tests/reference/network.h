// A graph and a competition on it, in the plainest form. Nothing in this folder calls the sampler;
// Model serves only as a bag of parameters.
#pragma once

#include <vector>

#include "server/sampling/model.h"

namespace trueseed::reference {

struct Arc {
  int from;
  int to;
  double probability;
};

struct Network {
  int size() const { return static_cast<int>(weights.size()); }

  std::vector<double> weights;  // one for each node
  std::vector<Arc> arcs;
};

// One impression.
struct Placement {
  int node;
  int advertiser;
};

struct Competition {
  int advertisers() const { return static_cast<int>(appeals.size()); }

  Model model;
  std::vector<Placement> placements;
  std::vector<double> appeals;  // one for each advertiser
};

// For each node, the numbers of the arcs that leave it, or that enter it.
using Adjacency = std::vector<std::vector<int>>;
Adjacency ArcsBy(const Network& network, int Arc::* end);

// Each advertiser's reach in one world under `distance` or `overlap`, where the only chance left is
// each user's own last choice. `effective` are the impressions that took effect, 64 at most.
std::vector<double> SettleWorld(const Network& network, const Adjacency& leaving,
                                const std::vector<char>& live, const Competition& competition,
                                const std::vector<Placement>& effective);

}  // namespace trueseed::reference
