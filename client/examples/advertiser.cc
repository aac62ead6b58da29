// advertiser ROUND SEEDS: reports a budget, waits for the draw, and prints the seeds, one a line.
// Reads TRUESEED_SERVER and TRUESEED_TOKEN. The library supplies request ids, deadlines and
// retries.

#include <absl/strings/numbers.h>
#include <trueseed/client.h>

#include <iostream>

namespace {

absl::Status TakePart(const std::string& round_name, int seeds) {
  const auto client = trueseed::Client::Connect(trueseed::ClientOptions::FromEnvironment());
  if (!client.ok()) return client.status();

  trueseed::v1::SubmitReportRequest report;
  report.set_round(round_name);
  report.set_seeds(seeds);
  if (const auto accepted = client->SubmitReport(report); !accepted.ok()) return accepted.status();

  const auto round = client->WaitForRound(round_name);
  if (!round.ok()) return round.status();
  if (round->state() != trueseed::v1::Round::STATE_CLOSED)
    return absl::CancelledError("the round was cancelled");
  for (const std::string& seed : round->assignments(0).seeds()) std::cout << seed << '\n';
  return absl::OkStatus();
}

}  // namespace

int main(int argc, char** argv) {
  int seeds = 0;
  if (argc != 3 || !absl::SimpleAtoi(argv[2], &seeds)) {
    std::cerr << "usage: advertiser ROUND SEEDS\n";
    return 2;
  }
  const absl::Status status = TakePart(argv[1], seeds);
  if (!status.ok()) std::cerr << trueseed::ErrorReason(status) << ": " << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
