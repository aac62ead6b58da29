#include <google/protobuf/descriptor.h>
#include <google/protobuf/descriptor.pb.h>

#include <algorithm>

#include "grpc/reflection/v1/reflection.grpc.pb.h"
#include "grpc/reflection/v1alpha/reflection.grpc.pb.h"
#include "server/rpc/services.h"
#include "server/rpc/waiting_call.h"

namespace trueseed {
namespace {

using google::protobuf::DescriptorPool;
using google::protobuf::FileDescriptor;

// `file` and all that it imports, serialized.
std::vector<std::string> WithImports(const FileDescriptor* file) {
  std::vector<const FileDescriptor*> files = {file};
  std::vector<std::string> serialized;
  for (size_t next = 0; next < files.size(); ++next) {
    google::protobuf::FileDescriptorProto description;
    files[next]->CopyTo(&description);
    serialized.push_back(description.SerializeAsString());
    for (int i = 0; i < files[next]->dependency_count(); ++i) {
      const FileDescriptor* imported = files[next]->dependency(i);
      if (std::ranges::find(files, imported) == files.end()) files.push_back(imported);
    }
  }
  return serialized;
}

template <typename Request, typename Response>
void Answer(const Request& request, Response& response) {
  const DescriptorPool& pool = *DescriptorPool::generated_pool();
  *response.mutable_original_request() = request;
  const FileDescriptor* file =
      request.has_file_by_filename()
          ? pool.FindFileByName(request.file_by_filename())
          : pool.FindFileContainingSymbol(request.file_containing_symbol());
  if (request.has_list_services()) {
    for (const char* name :
         {"grpc.health.v1.Health", "grpc.reflection.v1.ServerReflection",
          "grpc.reflection.v1alpha.ServerReflection", "trueseed.v1.TrueseedService"}) {
      response.mutable_list_services_response()->add_service()->set_name(name);
    }
  } else if (request.has_all_extension_numbers_of_type()) {  // the API has no extensions
    response.mutable_all_extension_numbers_response()->set_base_type_name(
        request.all_extension_numbers_of_type());
  } else if (file != nullptr) {
    for (std::string& serialized : WithImports(file)) {
      response.mutable_file_descriptor_response()->add_file_descriptor_proto(std::move(serialized));
    }
  } else {
    response.mutable_error_response()->set_error_code(grpc::StatusCode::NOT_FOUND);
    response.mutable_error_response()->set_error_message("there is no such file or symbol");
  }
}

// Answers each request in turn, for as long as the client keeps the stream.
template <typename Request, typename Response>
class Conversation final : public WaitingCall<grpc::ServerBidiReactor<Request, Response>> {
 public:
  explicit Conversation(const Arrival& arrival) : Conversation::WaitingCall(arrival) {}

 private:
  enum class Next : uint8_t { kRead, kWait, kAnswer, kEnd };

  absl::StatusOr<Progress> Advance(const Call& /*call*/) override {
    const Next next = std::exchange(next_, Next::kWait);
    if (next == Next::kRead) this->StartRead(&request_);
    if (next == Next::kAnswer) {
      response_.Clear();
      Answer(request_, response_);
      this->StartWrite(&response_);
    }
    return next == Next::kEnd ? Progress::kDone : Progress::kWaiting;
  }

  void OnReadDone(bool ok) override {
    this->LookAfter([this, ok] { next_ = ok ? Next::kAnswer : Next::kEnd; });
  }
  void OnWriteDone(bool ok) override {
    this->LookAfter([this, ok] { next_ = ok ? Next::kRead : Next::kEnd; });
  }

  Next next_ = Next::kRead;
  Request request_;
  Response response_;
};

template <typename Service, typename Request, typename Response>
class Reflection final : public Service {
 public:
  Reflection(Gate& gate, WaitingRoom& room) : gate_(gate), room_(room) {}

  grpc::ServerBidiReactor<Request, Response>* ServerReflectionInfo(
      grpc::CallbackServerContext* context) override {
    return StartWaiting<Conversation<Request, Response>>(
        {gate_, *context, RuleFor("ServerReflectionInfo"), room_});
  }

 private:
  Gate& gate_;
  WaitingRoom& room_;
};

}  // namespace

std::vector<std::unique_ptr<grpc::Service>> MakeReflectionServices(Gate& gate, WaitingRoom& room) {
  namespace stable = grpc::reflection::v1;
  namespace alpha = grpc::reflection::v1alpha;
  std::vector<std::unique_ptr<grpc::Service>> services;
  services.push_back(
      std::make_unique<
          Reflection<stable::ServerReflection::CallbackService, stable::ServerReflectionRequest,
                     stable::ServerReflectionResponse>>(gate, room));
  services.push_back(
      std::make_unique<Reflection<alpha::ServerReflection::CallbackService,
                                  alpha::ServerReflectionRequest, alpha::ServerReflectionResponse>>(
          gate, room));
  return services;
}

}  // namespace trueseed
