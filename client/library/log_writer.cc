#include "trueseed/log_writer.h"

#include <absl/container/flat_hash_map.h>

#include <string>

#include "server/base/limits.h"
#include "server/base/status.h"
#include "server/base/text.h"

namespace trueseed {

struct LogWriter::State {
  using Numbers = absl::flat_hash_map<std::string, uint32_t>;

  uint32_t Number(std::string_view id, Numbers& numbers,
                  google::protobuf::RepeatedPtrField<std::string>& declared) {
    const auto [entry, is_new] =
        numbers.try_emplace(absl::string_view(id.data(), id.size()), numbers.size());
    if (is_new) {
      declared.Add(std::string(id));
      bytes += id.size() + 3;
    }
    return entry->second;
  }

  Emit emit;
  Numbers campaigns;
  Numbers users;
  v1::LogChunk chunk;
  size_t bytes = 0;
  uint64_t rows = 0;
};

LogWriter::LogWriter(Emit emit) : state_(new State{std::move(emit)}) {}
LogWriter::~LogWriter() = default;

uint64_t LogWriter::rows() const { return state_->rows; }

absl::Status LogWriter::Add(std::string_view campaign, std::string_view user, int64_t micros) {
  constexpr size_t kChunkBytes = 1 << 20;
  for (const std::string_view id : {campaign, user}) {
    if (id.empty() || id.size() > kMaxIdBytes)
      return InvalidArgument("the id {} has {} bytes; an id has from 1 to {}", Quoted(id),
                             id.size(), kMaxIdBytes);
  }
  State& state = *state_;
  v1::LogChunk& chunk = state.chunk;
  chunk.add_campaigns(state.Number(campaign, state.campaigns, *chunk.mutable_campaign_ids()));
  chunk.add_users(state.Number(user, state.users, *chunk.mutable_user_ids()));
  chunk.add_micros(micros);
  ++state.rows;
  state.bytes += 16;
  return state.bytes < kChunkBytes ? absl::OkStatus() : Flush();
}

absl::Status LogWriter::Flush() {
  if (std::exchange(state_->bytes, 0) == 0) return absl::OkStatus();
  RETURN_IF_ERROR(state_->emit(state_->chunk));
  state_->chunk.Clear();
  return absl::OkStatus();
}

}  // namespace trueseed
