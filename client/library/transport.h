#pragma once

#include <absl/functional/function_ref.h>
#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include "server/base/status.h"
#include "trueseed/client.h"
#include "trueseed/v1/service.grpc.pb.h"

namespace trueseed {

std::string NewRequestId();

// The channel, and what every call needs: the token, a deadline, a request id and retries.
class Client::Transport {
 public:
  using Stub = v1::TrueseedService::Stub;

  static absl::StatusOr<std::shared_ptr<Transport>> Open(ClientOptions options);

  Transport(ClientOptions options, std::shared_ptr<grpc::Channel> channel)
      : options_(std::move(options)), channel_(std::move(channel)), stub_(channel_) {}

  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  std::chrono::milliseconds deadline() const { return options_.deadline; }

  template <typename Request, typename Response>
  absl::StatusOr<Response> Unary(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                              Response*),
                                 Request request) {
    if constexpr (requires { request.request_id(); }) {
      if (request.request_id().empty()) request.set_request_id(NewRequestId());
    }
    Response response;
    RETURN_IF_ERROR(Retry([&](grpc::ClientContext& context) {
      context.set_deadline(std::chrono::system_clock::now() + options_.deadline);
      return Convert((stub_.*method)(&context, request, &response), context);
    }));
    return response;
  }

  // Sends `header`, and then lets `write` send the rest through the function that it is given. If
  // `write` fails for a reason of its own, the stream is cancelled and that error returned.
  template <typename Request, typename Response, typename Write>
  absl::StatusOr<Response> Upload(
      std::unique_ptr<grpc::ClientWriter<Request>> (Stub::*method)(grpc::ClientContext*, Response*),
      typename Request::Header header, Write write) {
    const Request first = FirstMessage<Request>(std::move(header));
    Response response;
    RETURN_IF_ERROR(Retry([&](grpc::ClientContext& context) {
      const auto stream = (stub_.*method)(&context, &response);
      return SendAll(*stream, context, first, write, [] {});
    }));
    return response;
  }

  // The same for a call that answers with a stream. Shows `watch` each progress, and returns the
  // last message.
  template <typename Request, typename Response, typename Write>
  absl::StatusOr<Response> Exchange(std::unique_ptr<grpc::ClientReaderWriter<Request, Response>> (
                                        Stub::*method)(grpc::ClientContext*),
                                    typename Request::Header header, Write write,
                                    const LogWatcher& watch) {
    const Request first = FirstMessage<Request>(std::move(header));
    Response last;
    RETURN_IF_ERROR(Retry([&](grpc::ClientContext& context) {
      const auto stream = (stub_.*method)(&context);
      return SendAll(*stream, context, first, write, [&] {
        for (Response part; stream->Read(&part); last.Swap(&part)) {
          if (part.has_progress() && watch) watch(part.progress());
        }
      });
    }));
    return last;
  }

  // Shows `read` each message. After a broken stream it starts again only if `resumable`, or if
  // nothing had arrived.
  template <typename Request, typename Response, typename Read>
  absl::Status Download(std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(
                            grpc::ClientContext*, const Request&),
                        const Request& request, bool resumable, Read read) {
    bool started = false;
    const auto attempt = [&](grpc::ClientContext& context) {
      const auto stream = (stub_.*method)(&context, request);
      absl::Status own;
      started = false;
      for (Response response; own.ok() && stream->Read(&response); started = true)
        own = read(response);
      if (!own.ok()) context.TryCancel();
      absl::Status finished = Convert(stream->Finish(), context);
      if (!own.ok()) return own;
      if (started && !resumable && absl::IsUnavailable(finished)) {
        return Aborted("the download broke off: {}", MessageOf(finished));
      }
      return finished;
    };
    return Retry(attempt, [&] { return started; });
  }

 private:
  template <typename Request>
  static Request FirstMessage(typename Request::Header header) {
    if constexpr (requires { header.request_id(); }) {
      if (header.request_id().empty()) header.set_request_id(NewRequestId());
    }
    Request first;
    *first.mutable_header() = std::move(header);
    return first;
  }

  template <typename Stream, typename Request, typename Write, typename Read>
  absl::Status SendAll(Stream& stream, grpc::ClientContext& context, const Request& first,
                       Write& write, Read read_answers) const {
    bool open = true;
    const auto send = [&](const Request& part) {
      open = stream.Write(part);
      return open ? absl::OkStatus() : Aborted("the server ended the upload");
    };
    absl::Status written = send(first);
    if (written.ok()) written = write(send);
    const bool own_error = open && !written.ok();
    own_error ? context.TryCancel() : static_cast<void>(stream.WritesDone());
    read_answers();
    const grpc::Status finished = stream.Finish();
    return own_error ? written : Convert(finished, context);
  }

  // `was_served` says whether the attempt that has just failed got an answer first.
  absl::Status Retry(absl::FunctionRef<absl::Status(grpc::ClientContext&)> attempt,
                     const std::function<bool()>& was_served = {}) const;
  absl::Status Convert(const grpc::Status& status, const grpc::ClientContext& context) const;

  const ClientOptions options_;
  const std::shared_ptr<grpc::Channel> channel_;
  Stub stub_;
};

}  // namespace trueseed
