#include "trueseed/graph_writer.h"

#include <absl/container/flat_hash_map.h>

#include <array>
#include <bit>
#include <cstring>
#include <string>

#include "server/base/limits.h"
#include "server/base/page_array.h"
#include "server/base/status.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr size_t kChunkBytes = 1 << 19;

// Ids of up to 8 bytes, which most graphs have, as integers in a table whose slots can be fetched
// ahead of use. Numbering ids is most of the client's work, and each look-up is a cache miss.
class ShortIds {
 public:
  // 0 if the id is not short.
  static uint64_t KeyOf(std::string_view id) {
    if (id.size() > sizeof(uint64_t) || id.empty() || id.front() == '\0') return 0;
    uint64_t key = 0;
    for (const char byte : id) key = key << 8 | static_cast<uint8_t>(byte);
    return key;
  }

  static std::string IdOf(uint64_t key) {
    std::string id;
    for (; key != 0; key >>= 8) id.insert(id.begin(), static_cast<char>(key));
    return id;
  }

  struct Slot {
    uint64_t key;
    uint32_t number;
  };

  void Prefetch(uint64_t key) const { __builtin_prefetch(&slots_[Home(key)]); }

  // The slot that holds `key`, or else the empty one where it belongs.
  Slot& Find(uint64_t key) {
    size_t index = Home(key);
    while (slots_[index].key != key && slots_[index].key != 0)
      index = (index + 1) & (slots_.size() - 1);
    return slots_[index];
  }

  void Insert(uint64_t key, uint32_t number) {
    Find(key) = {key, number};
    if (++used_ * 2 <= slots_.size()) return;
    const PageArray<Slot> old = std::exchange(slots_, PageArray<Slot>(slots_.size() * 2));
    for (const Slot& slot : old) {
      if (slot.key != 0) Find(slot.key) = slot;
    }
  }

 private:
  size_t Home(uint64_t key) const { return absl::Hash<uint64_t>()(key) & (slots_.size() - 1); }

  PageArray<Slot> slots_{1024};
  size_t used_ = 0;
};

}  // namespace

class GraphWriter::Impl {
 public:
  explicit Impl(Emit emit) : emit_(std::move(emit)) {}

  absl::Status AddEdge(const Edge& edge) {
    v1::GraphChunk& chunk = chunks_[static_cast<size_t>(edge.undirected)];
    RETURN_IF_ERROR(Refer(edge.source, *chunk.mutable_sources()));
    RETURN_IF_ERROR(Refer(edge.target, *chunk.mutable_targets()));
    if (edge.value) chunk.add_values(*edge.value);
    return Grew(12);
  }

  absl::Status AddNode(std::string_view id) {
    if (const uint64_t key = ShortIds::KeyOf(id); key != 0) {
      NumberShort(key);
    } else {
      RETURN_IF_ERROR(NumberLong(id).status());
    }
    return Grew(0);
  }

  bool HasNode(std::string_view id) {
    NumberWaiting();
    const uint64_t key = ShortIds::KeyOf(id);
    return key != 0 ? short_ids_.Find(key).key != 0
                    : long_ids_.contains(absl::string_view(id.data(), id.size()));
  }

  // The chunk that is emitted first, and so may hold anything that the other refers to.
  v1::GraphChunk& leading() { return chunks_[0]; }

  absl::Status Grew(size_t bytes) {
    bytes_ += bytes;
    return bytes_ < kChunkBytes ? absl::OkStatus() : Flush();
  }

  absl::Status Flush() {
    NumberWaiting();
    chunks_[1].set_undirected(!chunks_[1].sources().empty());
    for (v1::GraphChunk& chunk : chunks_) {
      if (chunk.ByteSizeLong() == 0) continue;
      totals_.set_node_count(totals_.node_count() + chunk.node_ids_size());
      totals_.set_edge_count(totals_.edge_count() + chunk.sources_size());
      RETURN_IF_ERROR(emit_(chunk));
      chunk.Clear();
    }
    bytes_ = 0;
    if (declared_ <= kMaxNodes) return absl::OkStatus();
    return ResourceExhausted("a graph holds {} nodes at most", kMaxNodes);
  }

  const v1::UploadEnd& totals() const { return totals_; }

 private:
  using Numbers = google::protobuf::RepeatedField<uint32_t>;

  // An end of an edge whose slot is on its way to the cache.
  struct Waiting {
    uint64_t key;
    Numbers* field;
    int index;
  };

  absl::Status Refer(std::string_view id, Numbers& field) {
    const uint64_t key = ShortIds::KeyOf(id);
    if (key == 0) {
      ASSIGN_OR_RETURN(const uint32_t number, NumberLong(id));
      field.Add(number);
      return absl::OkStatus();
    }
    short_ids_.Prefetch(key);
    waiting_[waiting_count_++] = {key, &field, field.size()};
    field.Add(0);
    if (waiting_count_ == waiting_.size()) NumberWaiting();
    return absl::OkStatus();
  }

  void NumberWaiting() {
    for (const Waiting& end : std::span(waiting_).first(std::exchange(waiting_count_, 0))) {
      end.field->Set(end.index, NumberShort(end.key));
    }
  }

  uint32_t NumberShort(uint64_t key) {
    if (const auto& slot = short_ids_.Find(key); slot.key != 0) return slot.number;
    short_ids_.Insert(key, declared_);
    return Declare(ShortIds::IdOf(key));
  }

  absl::StatusOr<uint32_t> NumberLong(std::string_view id) {
    if (id.empty() || id.size() > kMaxIdBytes) {
      return InvalidArgument("node id {} has {} bytes; an id has from 1 to {}", Quoted(id),
                             id.size(), kMaxIdBytes);
    }
    const auto [entry, is_new] =
        long_ids_.try_emplace(absl::string_view(id.data(), id.size()), declared_);
    return is_new ? Declare(std::string(id)) : entry->second;
  }

  uint32_t Declare(std::string id) {
    bytes_ += id.size() + 3;
    leading().add_node_ids(std::move(id));
    return declared_++;
  }

  const Emit emit_;
  ShortIds short_ids_;
  absl::flat_hash_map<std::string, uint32_t> long_ids_;
  uint32_t declared_ = 0;
  std::array<Waiting, 128> waiting_{};
  size_t waiting_count_ = 0;
  std::array<v1::GraphChunk, 2> chunks_;  // of directed and of undirected edges
  size_t bytes_ = 0;
  v1::UploadEnd totals_;
};

GraphWriter::GraphWriter(Emit emit) : impl_(std::make_unique<Impl>(std::move(emit))) {}
GraphWriter::~GraphWriter() = default;

absl::Status GraphWriter::AddEdge(const Edge& edge) { return impl_->AddEdge(edge); }
absl::Status GraphWriter::AddNode(std::string_view id) { return impl_->AddNode(id); }
bool GraphWriter::HasNode(std::string_view id) { return impl_->HasNode(id); }
absl::Status GraphWriter::Flush() { return impl_->Flush(); }
const v1::UploadEnd& GraphWriter::totals() const { return impl_->totals(); }

absl::Status GraphWriter::SetWeight(std::string_view id, double weight) {
  v1::NodeWeight& entry = *impl_->leading().add_weights();
  entry.set_node(std::string(id));
  entry.set_weight(weight);
  return impl_->Grew(id.size() + 16);
}

absl::Status GraphWriter::AddCandidate(std::string_view id) {
  impl_->leading().add_candidates(std::string(id));
  return impl_->Grew(id.size() + 3);
}

}  // namespace trueseed
