// The gate, driven by calls that no transport carries.
#include "server/gate/gate.h"

#include <civetweb.h>
#include <gtest/gtest.h>

#include <array>
#include <future>
#include <memory>

#include "server/gate/unary_methods.h"
#include "tests/service/site.h"

namespace trueseed {
namespace {

struct FakeCall final : IncomingCall {
  explicit FakeCall(std::string value) : header(std::move(value)) {}

  std::string_view authorization() const override { return header; }
  std::chrono::system_clock::time_point deadline() const override { return due; }
  bool IsCancelled() const override { return cancelled; }
  void CutOff(const absl::Status& status) override { cut_off.set_value(status); }

  std::string header;
  std::chrono::system_clock::time_point due = std::chrono::system_clock::time_point::max();
  std::atomic<bool> cancelled = false;
  std::promise<absl::Status> cut_off;
};

const Rule kForOperator = RuleFor("CloseRound");
const Rule kForAdvertiser = RuleFor("SubmitReport");
const Rule kForAnyone = RuleFor("GetRound");

absl::Status Succeed(const Call& /*call*/) { return absl::OkStatus(); }
absl::Status StopIfAsked(const Call& call) { return CheckStop(call.stop); }

class GateTest : public testing::Test {
 protected:
  GateTest() { Limit({}); }

  void Limit(CallLimits limits) {
    gate_ = std::make_unique<Gate>(site_.market(), metrics_, limits);
  }

  std::string NewAdvertiser(const std::string& name) {
    v1::CreateAdvertiserRequest request;
    request.set_name(name);
    return "Bearer " + Must(site_.market().accounts().Create(AsOperator(), request)).token();
  }

  absl::Status Pass(const std::string& header, const Rule& rule,
                    Gate::Passage::Handler handler = Succeed) {
    FakeCall call(header);
    return Gate::Passage(*gate_, call, rule).Pass(handler);
  }

  std::string Scrape() {
    const int port = Must(metrics_.Serve("127.0.0.1:0", site_.market()));
    std::array<char, 4096> buffer{};
    mg_connection* connection = mg_download("127.0.0.1", port, 0, buffer.data(), buffer.size(),
                                            "GET /metrics HTTP/1.0\r\n\r\n");
    if (connection == nullptr) throw std::runtime_error(buffer.data());
    std::string page;
    for (int size = 0; (size = mg_read(connection, buffer.data(), buffer.size())) > 0;)
      page.append(buffer.data(), size);
    mg_close_connection(connection);
    metrics_.StopServing();
    return page;
  }

  Site site_;
  Metrics metrics_;
  std::unique_ptr<Gate> gate_;
  const std::string operator_ = "Bearer " + site_.ReadOperatorToken();
  const std::string acme_ = NewAdvertiser("acme");
};

TEST(Rules, EveryRpcHasARowAndEveryUnaryOneAUseCase) {
  const auto* service = google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(
      "trueseed.v1.TrueseedService");
  for (int i = 0; i < service->method_count(); ++i) {
    const auto& method = *service->method(i);
    const Rule& rule = RuleFor(method.name());
    if (method.client_streaming() || method.server_streaming()) continue;
    EXPECT_EQ(UnaryMethodFor(method.name()).room != nullptr, rule.lane == Lane::kWaiting)
        << method.name();
  }
  EXPECT_THROW(RuleFor("Unlisted"), std::logic_error);
}

TEST_F(GateTest, NoHandlerRunsWithoutAValidToken) {
  const auto forbidden = [](const Call&) { return Internal("the handler ran"); };
  for (const std::string& header : std::vector<std::string>{
           "", "Bearer", "Bearer ", "Bearer ts_0", "Basic " + acme_.substr(7), acme_.substr(7)})
    EXPECT_TRUE(absl::IsUnauthenticated(Pass(header, kForAnyone, forbidden))) << header;
}

TEST_F(GateTest, TheTokenNamesTheCallerAndItsRole) {
  std::string caller;
  Must(Pass("bEARER " + acme_.substr(7), kForAdvertiser, [&](const Call& call) {
    caller = call.caller.advertiser;
    return absl::OkStatus();
  }));
  EXPECT_EQ(caller, "acme");
  EXPECT_TRUE(Pass(operator_, kForOperator).ok());
  EXPECT_TRUE(Pass(operator_, kForAnyone).ok());
  EXPECT_TRUE(Pass(acme_, kForAnyone).ok());
  EXPECT_EQ(Pass(acme_, kForOperator), PermissionDenied("CloseRound needs the operator's token"));
  EXPECT_EQ(Pass(operator_, kForAdvertiser),
            PermissionDenied("SubmitReport needs an advertiser's token"));
}

TEST_F(GateTest, ACallHoldsItsPlaceUntilItEndsHoweverItEnds) {
  Limit({.max_calls = 1});
  const std::string bolt = NewAdvertiser("bolt");
  Must(Pass(acme_, kForAnyone, [&](const Call&) {
    EXPECT_EQ(ReasonOf(Pass(acme_, kForAnyone)), "RATE_LIMITED");
    EXPECT_EQ(ReasonOf(Pass(bolt, kForAnyone)), "OVERLOADED");
    return Pass(operator_, kForAnyone);
  }));
  EXPECT_TRUE(absl::IsPermissionDenied(Pass(acme_, kForOperator)));
  EXPECT_TRUE(absl::IsInternal(
      Pass(acme_, kForAnyone, [](const Call&) -> absl::Status { throw std::logic_error("no"); })));
  EXPECT_TRUE(Pass(acme_, kForAnyone).ok());
}

TEST_F(GateTest, OnlyTheOperatorSeesTheDetailsOfAFault) {
  const absl::Status fault = WithReason("DISK_FULL", ResourceExhausted("/data is full"));
  const auto fail = [&](const Call&) { return absl::Status(fault); };
  EXPECT_EQ(Pass(operator_, kForAnyone, fail), fault);
  EXPECT_EQ(Pass(acme_, kForAnyone, fail),
            WithReason("DISK_FULL",
                       ResourceExhausted(
                           "the server has a fault of its own; try again, or tell its operator")));
  EXPECT_EQ(Pass(acme_, kForAnyone, [](const Call&) { return NotFound("no such round"); }),
            NotFound("no such round"));
}

TEST_F(GateTest, AWaitingCallEndsWhenItsTokenIsReplaced) {
  FakeCall call(acme_);
  Gate::Passage passage(*gate_, call, RuleFor("WatchRound"));
  Must(passage.Enter());
  EXPECT_TRUE(passage.Step(Succeed).ok());
  Must(site_.market().accounts().Rotate(AsOperator(),
                                        Text<v1::RotateAdvertiserTokenRequest>("name: 'acme'")));
  EXPECT_TRUE(absl::IsUnauthenticated(passage.End(passage.Step(Succeed))));
}

TEST_F(GateTest, AStoppedCallSaysWhy) {
  FakeCall call(operator_);
  const auto pass = [&] { return Gate::Passage(*gate_, call, kForAnyone).Pass(StopIfAsked); };
  EXPECT_TRUE(pass().ok());
  call.cancelled = true;
  EXPECT_TRUE(absl::IsCancelled(pass()));
  call.due = {};
  EXPECT_TRUE(absl::IsDeadlineExceeded(pass()));
  call.cancelled = false;
  gate_->Close();
  EXPECT_TRUE(absl::IsUnavailable(pass()));
}

TEST_F(GateTest, AStalledTransferIsCutOff) {
  Limit({.stall_timeout = std::chrono::milliseconds(20)});
  FakeCall call(operator_);
  std::future<absl::Status> told = call.cut_off.get_future();
  Gate::Passage passage(*gate_, call, RuleFor("ImportGraph"));
  const absl::Status status = passage.Pass([&](const Call&) {
    EXPECT_FALSE(passage.Transfer(
        [&] { return told.wait_for(std::chrono::minutes(1)) == std::future_status::ready; }));
    return InvalidArgument("the upload ended early");
  });
  ASSERT_TRUE(absl::IsDeadlineExceeded(status)) << status;
  EXPECT_EQ(told.get(), status);
}

TEST_F(GateTest, CallsAreCountedByMethodAndCode) {
  for (const std::string& header : {operator_, operator_, acme_})
    Pass(header, kForOperator).IgnoreError();
  const std::string page = Scrape();
  for (const std::string line :
       {R"(trueseed_rpc_calls_total{code="OK",method="CloseRound"} 2)",
        R"(trueseed_rpc_calls_total{code="PERMISSION_DENIED",method="CloseRound"} 1)",
        R"(trueseed_rpc_duration_seconds_count{method="CloseRound"} 3)",
        "trueseed_rpc_in_flight 0"})
    EXPECT_NE(page.find(line + "\n"), std::string::npos) << line;
}

TEST_F(GateTest, TheLogNamesTheCallerAndTheObjectButNoSecret) {
  FakeCall call(acme_);
  Gate::Passage passage(*gate_, call, kForAdvertiser);
  passage.Note(Text<v1::SubmitReportRequest>("round: 'spring' seeds: 3"));
  testing::internal::CaptureStderr();
  passage.Pass([](const Call&) { return InvalidArgument("a secret budget"); }).IgnoreError();
  const std::string log = testing::internal::GetCapturedStderr();
  EXPECT_NE(log.find(R"("method":"SubmitReport","object":"round/spring",)"
                     R"("caller":"advertiser/acme","code":"INVALID_ARGUMENT")"),
            std::string::npos)
      << log;
  EXPECT_EQ(log.find("secret"), std::string::npos);
  EXPECT_EQ(log.find(acme_.substr(7)), std::string::npos);
}

}  // namespace
}  // namespace trueseed
