// trueseed-simulate EDGE_FILE [NAME=VALUE...]: the forward simulator, for scripts.
//
// Each line of standard input is one competition, `ADVERTISER NODE ADVERTISER NODE ...`, with
// advertisers numbered from 0. Each line of output is `MEAN ERROR` for each advertiser and the
// total. With in-turn=1, an advertiser gets only what those before it do not reach.

#include <iostream>
#include <map>
#include <sstream>

#include "tests/reference/edge_file.h"
#include "tests/reference/forward_simulator.h"

namespace trueseed::reference {
namespace {

using Settings = std::map<std::string, std::string>;

Model ModelOf(const Settings& settings) {
  const std::map<std::string, Adoption> rules = {{"wave", Adoption::kWave},
                                                 {"distance", Adoption::kDistance},
                                                 {"arrival", Adoption::kArrival},
                                                 {"overlap", Adoption::kOverlap}};
  Model model;
  model.spread = settings.at("spread") == "threshold" ? Spread::kThreshold : Spread::kCascade;
  model.adoption = rules.at(settings.at("adoption"));
  model.acceptance = std::stod(settings.at("acceptance"));
  if (const auto& hops = settings.at("max-hops"); !hops.empty()) model.max_hops = std::stoi(hops);
  if (const auto& exponent = settings.at("switching-exponent"); !exponent.empty()) {
    model.switching_exponent = std::stod(exponent);
  }
  return model;
}

void Run(const std::vector<std::string>& words) {
  Settings settings = {{"probability", "weighted-cascade"},
                       {"runs", "1000"},
                       {"spread", "cascade"},
                       {"adoption", "wave"},
                       {"acceptance", "1"},
                       {"max-hops", ""},
                       {"max-impressions", ""},
                       {"switching-exponent", ""},
                       {"first-appeal", "1"},
                       {"in-turn", "0"}};
  for (size_t i = 1; i < words.size(); ++i) {
    const size_t equals = words[i].find('=');
    settings.at(words[i].substr(0, equals)) = words[i].substr(equals + 1);
  }
  const EdgeFile file = ReadEdgeFile(words.at(0), settings["probability"]);
  const auto simulate = settings["in-turn"] == "0" ? Simulate : SimulateInTurn;
  for (std::string line; std::getline(std::cin, line);) {
    Competition competition = {ModelOf(settings), {}, {std::stod(settings["first-appeal"])}};
    std::istringstream fields(line);
    int advertiser = 0;
    for (std::string id; fields >> advertiser >> id;) {
      competition.placements.push_back({file.node_of.at(id), advertiser});
      competition.appeals.resize(std::max(competition.advertisers(), advertiser + 1), 1);
    }
    for (const Estimate& estimate :
         simulate(file.network, competition, std::stoi(settings["runs"]), 1)) {
      std::cout << estimate.mean << ' ' << estimate.error << ' ';
    }
    std::cout << '\n';
  }
}

}  // namespace
}  // namespace trueseed::reference

int main(int argc, char** argv) try {
  trueseed::reference::Run({argv + 1, argv + argc});
  return 0;
} catch (const std::exception& error) {
  std::cerr << "trueseed-simulate: " << error.what() << '\n';
  return 1;
}
