#include "client/readers/bytes/binary_formats.h"

#include <algorithm>
#include <array>

namespace trueseed {
namespace {

using namespace std::string_view_literals;  // NOLINT(google-build-using-namespace)

constexpr const char* kWorkbook = "this is a spreadsheet; save it as CSV";

struct Signature {
  std::string_view start;
  const char* refusal;
};

constexpr auto kSignatures = std::to_array<Signature>({
    {"PAR1\x15",
     "this is Parquet; convert it, as with pandas.read_parquet(FILE).to_csv(OUT, index=False)"},
    {"ARROW1\0"sv,
     "this is Arrow; convert it, as with pandas.read_feather(FILE).to_csv(OUT, index=False)"},
    {"ORC\n\0"sv, "this is ORC; have its writer export CSV"},
    {"ORC\x11", "this is ORC; have its writer export CSV"},
    {"Obj\x01", "this is Avro; have its writer export CSV"},
    {"\x93NUMPY",
     "this is a NumPy array; write an edge a row with numpy.savetxt(OUT, edges, fmt='%d')"},
    {"\x80\x04\x95", "this is a Python pickle; load it, and write the edges as CSV"},
    {"\x80\x05\x95", "this is a Python pickle; load it, and write the edges as CSV"},
    {"X\n\0\0"sv, "this is R's RDS; convert it with write.csv(readRDS(FILE), OUT)"},
    {"RDX3\n", "this is R's RData; load it, and use write.csv"},
    {"\x89HDF\r\n", "this is HDF5; load it, and write the edges as CSV"},
    {"MATLAB 5.0 MAT-file", "this is a MATLAB file; convert it with scipy.io.loadmat and mmwrite"},
    {"SQLite format 3\0"sv,
     "this is an SQLite database; export it with sqlite3 -csv -header FILE 'SELECT ...'"},
    {"\xD0\xCF\x11\xE0", kWorkbook},
    {"7z\xBC\xAF", "this is a 7-Zip archive; unpack it with `7z x`"},
    {"Rar!\x1A", "this is a RAR archive; unpack it with `unrar x`"},
    {"\x04\x22\x4D\x18", "this is packed with LZ4; unpack it with `lz4 -d`"},
});

}  // namespace

absl::Status RefuseBinary(std::string_view head) {
  for (const auto& [start, refusal] : kSignatures) {
    if (head.starts_with(start)) return absl::InvalidArgumentError(refusal);
  }
  return absl::OkStatus();
}

absl::Status RefuseWorkbook(std::string_view member) {
  constexpr std::array kStarts = {"[Content_Types].xml", "xl/", "docProps/", "_rels/"};
  const bool office = member == "mimetype" || std::ranges::any_of(kStarts, [&](const char* start) {
                        return member.starts_with(start);
                      });
  return office ? absl::InvalidArgumentError(kWorkbook) : absl::OkStatus();
}

}  // namespace trueseed
