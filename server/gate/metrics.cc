#include "server/gate/metrics.h"

#include <absl/strings/ascii.h>
#include <civetweb.h>
#include <prometheus/counter.h>
#include <prometheus/exposer.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <unistd.h>

#include <fstream>
#include <functional>
#include <future>
#include <map>

#include "server/base/text.h"
#include "server/gate/log.h"
#include "server/mechanism/registry.h"
#include "trueseed/v1/service.pb.h"

namespace trueseed {
namespace {

using prometheus::Counter;
using prometheus::Family;
using prometheus::Gauge;
using prometheus::Histogram;

// STATE_READY is "ready".
std::string Label(const std::string& enum_name) {
  return absl::AsciiStrToLower(enum_name.substr(enum_name.find('_') + 1));
}

uint64_t ResidentBytes() {
  uint64_t mapped_pages = 0;
  uint64_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * sysconf(_SC_PAGESIZE);
}

}  // namespace

class Metrics::Registry : public prometheus::Registry {
 public:
  // Known series start at zero, so that their first increase shows in a rate.
  Registry() {
    const auto* service = google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(
        "trueseed.v1.TrueseedService");
    for (int i = 0; i < service->method_count(); ++i) AddMethod(service->method(i)->name());
    AddMethod("ServerReflectionInfo");
    for (const char* state : {"ready", "failed", "cancelled"}) plans.Add({{"state", state}});
    for (int ending = v1::Plan::Ending_MIN; ending <= v1::Plan::Ending_MAX; ++ending) {
      endings.Add({{"ending", Label(v1::Plan::Ending_Name(ending))}});
    }
    for (const char* state : {"open", "closed", "cancelled"}) rounds.Add({{"state", state}});
    for (const std::string_view name : DrawableMechanisms())
      allocations.Add({{"mechanism", std::string(name)}});
    for (const char* task :
         {"backup", "close_round", "expire_events", "expire_receipts", "prune", "free_graph",
          "journal", "recover_store", "reload_certificate", "round_figures", "save_plan"}) {
      task_failures.Add({{"task", task}});
    }
    Gauges("build_info", "Always 1, with the server's version.")
        .Add({{"version", TRUESEED_VERSION}})
        .Set(1);
  }

  Family<Counter>& Counters(const std::string& name, const std::string& help) {
    return prometheus::BuildCounter().Name("trueseed_" + name).Help(help).Register(*this);
  }
  Family<Gauge>& Gauges(const std::string& name, const std::string& help) {
    return prometheus::BuildGauge().Name("trueseed_" + name).Help(help).Register(*this);
  }
  Family<Histogram>& Histograms(const std::string& name, const std::string& help) {
    return prometheus::BuildHistogram().Name("trueseed_" + name).Help(help).Register(*this);
  }

  struct Method {
    Counter* successes;
    Histogram* latency;
  };
  std::map<std::string, Method, std::less<>> methods;
  Family<Counter>& calls = Counters("rpc_calls_total", "Calls ended, by method and gRPC code.");
  Family<Histogram>& latencies = Histograms("rpc_duration_seconds", "Time to serve a call.");
  Gauge& in_flight = Gauges("rpc_in_flight", "Calls being served.").Add({});
  Counter& samples = Counters("samples_drawn_total", "Reverse samples drawn.").Add({});
  Family<Counter>& plans = Counters("plans_total", "Plans ended, by final state.");
  Family<Counter>& endings = Counters("plan_endings_total", "Ready plans, by why they ended.");
  Histogram& plan_seconds =
      Histograms("plan_build_seconds", "Time to build a plan.")
          .Add({}, Histogram::BucketBoundaries{0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000});
  Gauge& certified_ratio =
      Gauges("plan_certified_ratio", "Of the last plan to become ready since the start, or 0.")
          .Add({});
  Counter& short_plans =
      Counters("plans_below_quality_total", "Ready plans certified below their quality.").Add({});
  Family<Counter>& allocations = Counters("allocations_total", "Draws made, by mechanism.");
  Family<Counter>& rounds = Counters("rounds_total", "Rounds that have entered a state.");
  Family<Counter>& task_failures =
      Counters("task_failures_total", "Failures of work that has no caller, by task.");
  Counter& refused_connections =
      Counters("connections_refused_total", "Connections closed for want of file descriptors.")
          .Add({});
  Counter& refused_http_requests =
      Counters("http_requests_refused_total",
               "HTTP requests that were malformed, too large, too slow or too many.")
          .Add({});
  Gauge& certificate_expiry = Gauges("tls_certificate_expiry_timestamp_seconds",
                                     "When the served certificate chain expires, or 0.")
                                  .Add({});

 private:
  void AddMethod(const std::string& name) {
    const Histogram::BucketBoundaries seconds = {1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03,
                                                 0.1,  0.3,  1,    3,    10,   60};
    methods[name] = {&calls.Add({{"method", name}, {"code", "OK"}}),
                     &latencies.Add({{"method", name}}, seconds)};
    for (const char* code :
         {"DATA_LOSS", "INTERNAL", "RESOURCE_EXHAUSTED", "UNAVAILABLE"}) {  // those that alert
      calls.Add({{"method", name}, {"code", code}});
    }
  }
};

// Reads the market's gauges at each scrape.
class Metrics::Endpoint {
 public:
  Endpoint(const std::string& address, const std::shared_ptr<Registry>& registry, Market& market)
      : host_(address.substr(0, address.rfind(':'))),
        readings_(std::make_shared<Readings>(market)),
        exposer_(address, /*num_threads=*/2) {
    exposer_.RegisterCollectable(registry);
    exposer_.RegisterCollectable(readings_);
  }

  const std::string& host() const { return host_; }
  int port() const { return exposer_.GetListeningPorts().front(); }

 private:
  class Readings final : public prometheus::Collectable {
   public:
    explicit Readings(Market& market) : market_(market) {}

    std::vector<prometheus::MetricFamily> Collect() const override {
      prometheus::Registry now;
      const auto gauge = [&](const std::string& name, const char* help, auto value) {
        prometheus::BuildGauge()
            .Name("trueseed_" + name)
            .Help(help)
            .Register(now)
            .Add({})
            .Set(static_cast<double>(value));
      };
      gauge("plans_pending", "Plans queued or building.", market_.plans().queued());
      gauge("plans_interrupted", "Plans lost in a crash, and not yet created again or deleted.",
            market_.plans().CountInterrupted());
      gauge("rounds_open", "Rounds that are open, held or not.", market_.round_views().CountOpen());
      gauge("graphs_loaded", "Graph versions in memory.", market_.graphs().cache().size());
      gauge("memory_reserved_bytes", "Memory held against the limit.", market_.memory().used());
      gauge("memory_limit_bytes", "The value of --memory-limit.", market_.memory().limit());
      gauge("memory_resident_bytes", "Resident memory of the process.", ResidentBytes());
      const StoreStats store = market_.store().Stats();
      gauge("rocksdb_size_bytes", "RocksDB's table files and write buffers.",
            store.table_bytes + store.memory_bytes);
      gauge("rocksdb_memtable_bytes", "RocksDB's write buffers.", store.memory_bytes);
      gauge("rocksdb_pending_compaction_bytes", "Compaction that RocksDB has yet to do.",
            store.pending_compaction_bytes);
      gauge("store_disk_free_bytes", "Free space under the data directory.", store.disk_free_bytes);
      gauge("store_writable", "0 from a failed write until the store has recovered.",
            store.writable);
      gauge("rounds_held", "Open rounds that wait for the operator after a restore.",
            market_.rounds().CountHeld());
      const Placements::Counts counts = market_.placements().Count();
      gauge("rounds_unsettled", "Closed rounds that wait to be settled.", counts.unsettled_rounds);
      auto& placements = prometheus::BuildGauge()
                             .Name("trueseed_placements")
                             .Help("Placements of the closed rounds that are stored.")
                             .Register(now);
      for (size_t state = 1; state < counts.by_state.size(); ++state) {
        placements.Add({{"state", std::string(NameOf(static_cast<PlacementState>(state)))}})
            .Set(static_cast<double>(counts.by_state.at(state)));
      }
      const Backups& backups = market_.backups();
      gauge("backup_last_success_timestamp_seconds", "When the newest backup was made, or 0.",
            backups.newest_seconds());
      gauge("backup_interval_seconds", "The value of --backup-every, or 0.",
            backups.options().every.count());
      gauge("journal_broken", "1 while a restore would lose changes; 0 without --backup-dir.",
            !backups.options().directory.empty() && !backups.protecting());
      return now.Collect();
    }

   private:
    Market& market_;
  };

  const std::string host_;
  std::shared_ptr<Readings> readings_;
  prometheus::Exposer exposer_;
};

Metrics::Metrics() : registry_(std::make_shared<Registry>()) {}
Metrics::~Metrics() = default;

MarketHooks Metrics::Hooks() {
  Registry& registry = *registry_;
  MarketHooks hooks;
  hooks.samples_drawn = [&](uint64_t count) {
    registry.samples.Increment(static_cast<double>(count));
  };
  hooks.drawn = [&](std::string_view mechanism) {
    registry.allocations.Add({{"mechanism", std::string(mechanism)}}).Increment();
  };
  hooks.plan_ended = [&](const v1::Plan& plan) {
    const std::string state = Label(v1::Plan::State_Name(plan.state()));
    const bool ready = plan.state() == v1::Plan::STATE_READY;
    const std::string ending = ready ? Label(v1::Plan::Ending_Name(plan.ending())) : "";
    registry.plans.Add({{"state", state}}).Increment();
    LogEvent(plan.has_failure() ? Severity::kWarning : Severity::kInfo, "plan_ended",
             {{"plan", plan.name()},
              {"state", state},
              {"ending", ending},
              {"message", plan.failure().message()}});
    if (!ready) return;
    registry.endings.Add({{"ending", ending}}).Increment();
    registry.plan_seconds.Observe(plan.build_seconds());
    registry.certified_ratio.Set(plan.certified_ratio());
    if (plan.certified_ratio() < plan.spec().quality()) registry.short_plans.Increment();
  };
  hooks.round_changed = [&](const v1::Round& round) {
    const std::string state = Label(v1::Round::State_Name(round.state()));
    registry.rounds.Add({{"state", state}}).Increment();
    LogEvent(Severity::kInfo, "round",
             {{"round", round.name()}, {"state", state}, {"commitment", round.commitment()}});
  };
  hooks.pruned = [](const v1::PruneResponse& result) {
    for (const v1::Item& item : result.items()) {
      const std::string version = item.version() == 0 ? "" : fmt::format("/{}", item.version());
      const std::string name = item.name().empty() ? "" : "/" + item.name();
      LogEvent(Severity::kInfo, "pruned",
               {{"object", fmt::format("{}{}{}", item.kind(), name, version)}});
    }
  };
  hooks.task_failed = std::bind_front(&Metrics::TaskFailed, this);
  return hooks;
}

absl::StatusOr<int> Metrics::Serve(const std::string& address, Market& market) try {
  if (address.starts_with('[') && mg_check_feature(MG_FEATURES_IPV6) == 0) {
    return FailedPrecondition(
        "cannot serve metrics on {}: this system's CivetWeb library was built without IPv6; give "
        "--metrics-listen an IPv4 address",
        Printable(address));
  }
  endpoint_ = std::make_unique<Endpoint>(address, registry_, market);
  return endpoint_->port();
} catch (const std::runtime_error&) {
  return FailedPrecondition(
      "cannot serve metrics on {}: the port is in use or the address is not this machine's; give "
      "another --metrics-listen",
      Printable(address));
}

// CivetWeb looks for a stop only every two seconds, or when a connection arrives.
void Metrics::StopServing() {
  if (!endpoint_) return;
  const std::string host = endpoint_->host();
  const int port = endpoint_->port();
  auto stopped = std::async(std::launch::async, [this] { endpoint_.reset(); });
  while (stopped.wait_for(std::chrono::milliseconds(2)) == std::future_status::timeout) {
    mg_connection* const knock = mg_connect_client(host.c_str(), port, /*use_ssl=*/0, nullptr, 0);
    if (knock == nullptr) break;
    mg_close_connection(knock);
  }
}

void Metrics::HttpRequestRefused() { registry_->refused_http_requests.Increment(); }

void Metrics::ConnectionRefused() { registry_->refused_connections.Increment(); }

void Metrics::SetCertificateExpiry(int64_t seconds) {
  registry_->certificate_expiry.Set(static_cast<double>(seconds));
}

void Metrics::TaskFailed(std::string_view task, const absl::Status& status) {
  registry_->task_failures.Add({{"task", std::string(task)}}).Increment();
  LogEvent(Severity::kError, "task_failed", {{"task", task}, {"message", MessageOf(status)}});
}

void Metrics::CallStarted() { registry_->in_flight.Increment(); }

void Metrics::CallEnded(std::string_view method, absl::StatusCode code, double seconds) {
  registry_->in_flight.Decrement();
  const auto& [name, series] = *registry_->methods.find(method);
  series.latency->Observe(seconds);
  if (code == absl::StatusCode::kOk) return series.successes->Increment();
  registry_->calls.Add({{"method", name}, {"code", absl::StatusCodeToString(code)}}).Increment();
}

}  // namespace trueseed
