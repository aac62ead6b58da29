// trueseed-load CLIENTS CALLS KIND...: times calls to the server that the environment names, which
// must be on loopback. Each client makes CALLS turns through the kinds. Prints, for each kind, the
// median and the 99th percentile in seconds.
//
// Kinds: health; allocate:PLAN:BUDGET,BUDGET...; report:ROUND, with one token for each client in
// the words of TRUESEED_LOAD_TOKENS; json-report:ROUND:PORT, the same over HTTP;
// other-report:ROUND:PORT:TOKEN, to a second server.

#include <absl/strings/str_split.h>
#include <curl/curl.h>
#include <grpcpp/channel.h>

#include <algorithm>
#include <cstdlib>
#include <future>
#include <iostream>

#include "grpc/health/v1/health.grpc.pb.h"
#include "server/base/address.h"
#include "server/base/crypto.h"
#include "tests/must.h"
#include "trueseed/client.h"

namespace trueseed {
namespace {

using Words = std::vector<std::string>;
using Times = std::vector<std::vector<double>>;  // by kind

size_t Discard(char* /*bytes*/, size_t size, size_t count, void* /*unused*/) {
  return size * count;
}

// On one connection, and with a new request id each time, as the library's calls are.
std::function<void()> JsonReport(const std::string& round, const std::string& port,
                                 const std::string& token) {
  const std::shared_ptr<CURL> curl(curl_easy_init(), curl_easy_cleanup);
  const std::shared_ptr<curl_slist> headers(
      curl_slist_append(curl_slist_append(nullptr, "content-type: application/json"),
                        ("authorization: Bearer " + token).c_str()),
      curl_slist_free_all);
  const std::string url = "http://127.0.0.1:" + port + "/trueseed.v1.TrueseedService/SubmitReport";
  curl_easy_setopt(curl.get(), CURLOPT_URL, url.c_str());
  curl_easy_setopt(curl.get(), CURLOPT_PROXY, "");
  curl_easy_setopt(curl.get(), CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl.get(), CURLOPT_TIMEOUT, 60L);
  curl_easy_setopt(curl.get(), CURLOPT_FAILONERROR, 1L);
  curl_easy_setopt(curl.get(), CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(curl.get(), CURLOPT_WRITEFUNCTION, Discard);
  return [curl, headers, round] {
    const std::string body = fmt::format(R"({{"round":"{}","seeds":1,"requestId":"{}"}})", round,
                                         Hex(SecureRandomBytes(16)));
    curl_easy_setopt(curl.get(), CURLOPT_COPYPOSTFIELDS, body.c_str());
    if (const CURLcode code = curl_easy_perform(curl.get()); code != CURLE_OK)
      throw std::runtime_error(curl_easy_strerror(code));
  };
}

std::function<void()> CallOf(const Words& kind, const Client& client, size_t number) {
  if (kind.at(0) == "health") {
    return [stub = std::make_shared<grpc::health::v1::Health::Stub>(client.channel())] {
      grpc::ClientContext context;
      grpc::health::v1::HealthCheckResponse response;
      if (!stub->Check(&context, {}, &response).ok())
        throw std::runtime_error("a health check failed");
    };
  }
  if (kind.at(0) == "allocate") {
    v1::AllocateRequest request;
    request.set_plan(kind.at(1));
    for (const std::string& seeds : Words(absl::StrSplit(kind.at(2), ','))) {
      v1::Budget& budget = *request.add_budgets();
      budget.set_advertiser(std::to_string(request.budgets_size()));
      budget.set_seeds(std::stoi(seeds));
    }
    return [client, request] { Must(client.Allocate(request)); };
  }
  const char* const tokens = std::getenv("TRUESEED_LOAD_TOKENS");
  ClientOptions options = ClientOptions::FromEnvironment();
  options.token = Words(absl::StrSplit(tokens == nullptr ? "" : tokens, ' ')).at(number);
  if (kind.at(0) == "json-report") return JsonReport(kind.at(1), kind.at(2), options.token);
  if (kind.at(0) == "other-report") {
    options.server = "127.0.0.1:" + kind.at(2);
    options.token = kind.at(3);
  }
  v1::SubmitReportRequest request;
  request.set_round(kind.at(1));
  request.set_seeds(1);
  return [advertiser = Must(Client::Connect(options)), request] {
    Must(advertiser.SubmitReport(request));
  };
}

Times RunClient(size_t number, int turns, const Words& kinds) {
  const Client client = Must(Client::Connect(ClientOptions::FromEnvironment()));
  std::vector<std::function<void()>> calls;
  for (const std::string& kind : kinds)
    calls.push_back(CallOf(absl::StrSplit(kind, ':'), client, number));
  calls.front()();  // connects
  Times times(calls.size());
  for (int turn = 0; turn < turns; ++turn) {
    for (size_t kind = 0; kind < calls.size(); ++kind) {
      const auto start = std::chrono::steady_clock::now();
      calls[kind]();
      times[kind].push_back(
          std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
  }
  return times;
}

void Run(const Words& words) {
  if (!IsLoopback(ClientOptions::FromEnvironment().server))
    throw std::invalid_argument("the server is not on loopback");
  if (words.size() < 3) throw std::invalid_argument("give CLIENTS CALLS KIND...");
  const Words kinds(words.begin() + 2, words.end());
  std::vector<std::future<Times>> clients(std::stoi(words[0]));
  for (size_t i = 0; i < clients.size(); ++i) {
    clients[i] = std::async(std::launch::async, RunClient, i, std::stoi(words[1]), kinds);
  }
  Times all(kinds.size());
  for (auto& client : clients) {
    const Times times = client.get();
    for (size_t kind = 0; kind < all.size(); ++kind)
      all[kind].insert(all[kind].end(), times[kind].begin(), times[kind].end());
  }
  for (std::vector<double>& times : all) {
    std::ranges::sort(times);
    std::cout << times.at(times.size() / 2) << ' ' << times.at(times.size() * 99 / 100) << '\n';
  }
}

}  // namespace
}  // namespace trueseed

int main(int argc, char** argv) try {
  trueseed::Run({argv + 1, argv + argc});
  return 0;
} catch (const std::exception& error) {
  std::cerr << "trueseed-load: " << error.what() << '\n';
  return 1;
}
