#include "server/http/connect_service.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <google/protobuf/descriptor.h>

#include "server/base/text.h"
#include "server/gate/unary_methods.h"
#include "server/http/connect_errors.h"
#include "server/wire/json_message.h"

namespace trueseed {
namespace {

using google::protobuf::Message;
using google::protobuf::MethodDescriptor;
using WallClock = std::chrono::system_clock;

constexpr std::string_view kServicePath = "/trueseed.v1.TrueseedService/";
constexpr std::string_view kJson = "application/json";
constexpr std::string_view kBinary = "application/proto";

const MethodDescriptor* MethodAt(std::string_view target) {
  static const auto* const service =
      google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(
          "trueseed.v1.TrueseedService");
  target = target.substr(0, target.find('?'));
  if (!target.starts_with(kServicePath)) return nullptr;
  return service->FindMethodByName(std::string(target.substr(kServicePath.size())));
}

std::string MediaTypeOf(const HttpRequest& request) {
  const std::string type(request.Header("content-type"));
  return absl::AsciiStrToLower(absl::StripAsciiWhitespace(type.substr(0, type.find(';'))));
}

// Empty if the header is malformed.
std::optional<WallClock::time_point> DeadlineOf(const HttpRequest& request) {
  constexpr size_t kMostDigits = 10;
  const std::string text(request.Header("connect-timeout-ms"));
  if (text.empty()) return WallClock::time_point::max();
  uint64_t milliseconds = 0;
  if (text.size() > kMostDigits || !absl::SimpleAtoi(text, &milliseconds)) return std::nullopt;
  return WallClock::now() + std::chrono::milliseconds(milliseconds);
}

std::unique_ptr<Message> NewMessage(const google::protobuf::Descriptor* type) {
  return std::unique_ptr<Message>(
      google::protobuf::MessageFactory::generated_factory()->GetPrototype(type)->New());
}

}  // namespace

// One call, from the gate to its response. It runs on a worker, or else wholly in its waiting room.
class ConnectService::ConnectCall final : public IncomingCall,
                                          private WaitingRoom::Waiter,
                                          public std::enable_shared_from_this<ConnectCall> {
 public:
  ConnectCall(ConnectService& service, const MethodDescriptor& descriptor, HttpRequest request,
              std::shared_ptr<HttpResponder> responder)
      : service_(service),
        method_(UnaryMethodFor(descriptor.name())),
        http_(std::move(request)),
        responder_(std::move(responder)),
        deadline_(DeadlineOf(http_).value_or(WallClock::time_point())),
        json_(MediaTypeOf(http_) == kJson),
        request_(NewMessage(descriptor.input_type())),
        response_(NewMessage(descriptor.output_type())),
        wait_(method_, service.market_, *request_, *response_),
        passage_(service.gate_, *this, RuleFor(descriptor.name())) {
    ++service_.calls_;
  }

  void Start() {
    if (const absl::Status entered = passage_.Enter(); !entered.ok()) return End(entered);
    if (method_.room == nullptr)
      return service_.workers_.Run([self = shared_from_this()] { self->Work(); });
    responder_->Watch([weak = weak_from_this(), &room = room()] {
      room.Post([weak] {
        const auto self = weak.lock();
        if (!self || !self->seated_) return;
        self->wait_.LosePatience();
        self->Look();
      });
    });
    room().Post([self = shared_from_this()] {
      const absl::Status decoded = self->passage_.Run([&](const Call&) { return self->Decode(); });
      decoded.ok() ? self->Look() : self->End(decoded);
    });
  }

  std::string_view authorization() const override { return http_.Header("authorization"); }
  WallClock::time_point deadline() const override { return deadline_; }
  bool IsCancelled() const override {
    return WallClock::now() >= deadline_ || responder_->IsClientGone();
  }
  void CutOff(const absl::Status& /*status*/) override {}  // it never blocks on its client

 private:
  WaitingRoom& room() const { return service_.rooms_.*method_.room; }
  const std::string& advertiser() const override { return passage_.caller().advertiser; }

  absl::Status Decode() {
    const std::string body = std::move(http_.body);
    if (json_ && !body.empty()) RETURN_IF_ERROR(ParseJson(body, *request_));
    if (!json_ && !request_->ParseFromString(body))
      return InvalidArgument("the body is not a {} in binary form",
                             request_->GetDescriptor()->name());
    passage_.Note(*request_);
    return absl::OkStatus();
  }

  absl::Status Encode() {
    passage_.Note(*response_);
    ASSIGN_OR_RETURN(answer_, json_ ? PrintJson(*response_) : response_->SerializeAsString());
    return absl::OkStatus();
  }

  void Work() {
    End(passage_.Run([&](const Call& call) {
      RETURN_IF_ERROR(Decode());
      RETURN_IF_ERROR(method_.serve(service_.market_, call, *request_, *response_));
      return Encode();
    }));
  }

  void Look() override {
    const auto self = shared_from_this();
    Progress progress = Progress::kWaiting;
    WaitingRoom::Clock::time_point alarm;
    const auto left = deadline_ - WallClock::now();
    const absl::Status status = passage_.Step([&](const Call& call) {
      if (left.count() <= 0) return absl::DeadlineExceededError("the deadline passed");
      ASSIGN_OR_RETURN(progress, wait_.Advance(call, alarm));
      return progress == Progress::kDone ? Encode() : absl::OkStatus();
    });
    if (status.ok() && progress == Progress::kWaiting) {
      seated_ = self;
      const auto now = WaitingRoom::Clock::now();
      return room().Seat(*this, now + std::min(alarm - now, left));
    }
    room().Unseat(*this);
    seated_.reset();
    End(status);
  }

  // A stranger does not get to keep its connection.
  void End(const absl::Status& status) {
    const absl::Status told = passage_.End(status);
    HttpResponse response =
        told.ok() ? HttpResponse{200,
                                 {{"content-type", std::string(json_ ? kJson : kBinary)}},
                                 std::move(answer_)}
                  : ConnectError(told);
    response.headers["cache-control"] = "no-store";
    response.close = passage_.caller().token.empty();
    std::exchange(responder_, nullptr)->Respond(std::move(response));
    if (--service_.calls_ == 0) service_.calls_.notify_all();
  }

  ConnectService& service_;
  const UnaryMethod& method_;
  HttpRequest http_;
  std::shared_ptr<HttpResponder> responder_;
  const WallClock::time_point deadline_;
  const bool json_;
  const std::unique_ptr<Message> request_;
  const std::unique_ptr<Message> response_;
  UnaryWait wait_;
  Gate::Passage passage_;
  std::string answer_;
  std::shared_ptr<ConnectCall> seated_;  // itself, while it waits
};

absl::Status ConnectService::AllowLargeBody(const HttpRequest& request) {
  ASSIGN_OR_RETURN(const Caller caller, gate_.Identify(request.Header("authorization")));
  if (caller.is_operator()) return absl::OkStatus();
  return WithReason("TOO_LARGE",
                    ResourceExhausted("an advertiser's request may have a body of 64 KiB"));
}

HttpResponse ConnectService::Refuse(const absl::Status& status) {
  metrics_.HttpRequestRefused();
  HttpResponse response = ConnectError(status);
  response.close = true;
  return response;
}

// The protocol leaves the first three statuses to HTTP.
std::optional<HttpResponse> ConnectService::Misfit(const HttpRequest& request,
                                                   const MethodDescriptor* method) {
  const auto unserved = [&](int status, const std::string& message, HttpHeaders headers = {}) {
    HttpResponse response = Refuse(absl::UnimplementedError(message));
    response.status = status;
    response.headers.merge(headers);
    return response;
  };
  if (method == nullptr)
    return unserved(404, fmt::format("there is no RPC at {}; POST to {}METHOD",
                                     Quoted(request.target), kServicePath));
  if (request.method != "POST") return unserved(405, "every RPC is a POST", {{"allow", "POST"}});
  if (method->client_streaming() || method->server_streaming()) {
    return unserved(
        501, fmt::format("{} has a stream, and is served only over gRPC{}", method->name(),
                         method->name() == "WatchRound" ? "; wait with ListEvents instead" : ""));
  }
  if (const std::string type = MediaTypeOf(request); type != kJson && type != kBinary) {
    return unserved(
        415, fmt::format("the content-type is {}; give {} or {}", Quoted(type), kJson, kBinary),
        {{"accept-post", fmt::format("{}, {}", kJson, kBinary)}});
  }
  if (const auto coding = request.Header("content-encoding");
      !coding.empty() && coding != "identity") {
    return unserved(
        501, fmt::format("the content-encoding is {}; only identity is served", Quoted(coding)),
        {{"accept-encoding", "identity"}});
  }
  if (const auto version = request.Header("connect-protocol-version");
      !version.empty() && version != "1")
    return Refuse(InvalidArgument("connect-protocol-version is {}; give 1", Quoted(version)));
  if (!DeadlineOf(request))
    return Refuse(InvalidArgument("connect-timeout-ms must be a number of up to 10 digits"));
  return std::nullopt;
}

void ConnectService::Serve(HttpRequest request, std::shared_ptr<HttpResponder> responder) {
  const MethodDescriptor* method = MethodAt(request.target);
  if (auto refusal = Misfit(request, method)) return responder->Respond(*std::move(refusal));
  std::make_shared<ConnectCall>(*this, *method, std::move(request), std::move(responder))->Start();
}

void ConnectService::AwaitCalls() {
  for (int calls = calls_; calls != 0; calls = calls_) calls_.wait(calls);
}

}  // namespace trueseed
