#include "client/cluster/mpi_hosts.h"

#include <mpi.h>

#include <algorithm>
#include <numeric>

namespace trueseed {
namespace {

// MPI counts in ints.
template <typename T, typename Call>
void InPieces(std::span<T> items, Call call) {
  constexpr size_t kPiece = 1 << 26;
  for (size_t begin = 0; begin < items.size(); begin += kPiece) {
    call(items.data() + begin, static_cast<int>(std::min(kPiece, items.size() - begin)));
  }
}

}  // namespace

MpiHosts::MpiHosts() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &count_);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &neighbours_);
  MPI_Comm_free(&machine);
}

MpiHosts::~MpiHosts() { MPI_Finalize(); }

void MpiHosts::Sum(std::span<uint64_t> values) {
  traffic_ += values.size_bytes();
  InPieces(values, [](uint64_t* piece, int size) {
    MPI_Allreduce(MPI_IN_PLACE, piece, size, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
  });
}

std::vector<uint64_t> MpiHosts::Concatenate(std::vector<uint64_t> values) {
  traffic_ += std::span(values).size_bytes();
  std::vector<uint64_t> starts(count_ + 1);
  starts[rank_ + 1] = values.size();
  Sum(starts);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<uint64_t> all(starts.back());
  std::ranges::copy(values, all.data() + starts[rank_]);
  for (int from = 0; from < count_; ++from) {
    Broadcast(std::as_writable_bytes(
                  std::span(all).subspan(starts[from], starts[from + 1] - starts[from])),
              from);
  }
  return all;
}

void MpiHosts::Broadcast(std::span<std::byte> bytes, int from) {
  InPieces(bytes, [&](std::byte* piece, int size) {
    MPI_Bcast(piece, size, MPI_BYTE, from, MPI_COMM_WORLD);
  });
}

std::string MpiHosts::Broadcast(std::string text) {
  uint64_t size = text.size();
  Broadcast(std::as_writable_bytes(std::span(&size, 1)));
  text.resize(size);
  Broadcast(std::as_writable_bytes(std::span(text)));
  return text;
}

}  // namespace trueseed
