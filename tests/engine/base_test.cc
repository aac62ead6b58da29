#include <cmath>

#include "server/base/crypto.h"
#include "server/base/machine.h"
#include "server/base/portable_math.h"
#include "server/base/text.h"
#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

TEST(PortableMath, AgreesWithTheLibrary) {
  for (int step = -3000; step < 3000; ++step) {
    const double x = step * 0.0917;
    EXPECT_NEAR(Exp(x) / std::exp(x), 1, 1e-13) << x;
    EXPECT_NEAR(Log(std::exp(x)), x, 1e-13) << x;
    const double p = 1 / (1 + std::exp(x / 10));
    EXPECT_NEAR(LogOneMinus(p) / std::log1p(-p), 1, 1e-14) << p;
  }
}

TEST(Text, ControlCodesAndBadBytesAreEscaped) {
  EXPECT_EQ(Printable("Zoë 北京 <b>"), "Zoë 北京 <b>");
  EXPECT_EQ(Printable("\x1b[2J\n"), "\\x1b[2J\\x0a");
  EXPECT_EQ(Printable("\xC2\x9B"), "\\u009b");
  EXPECT_EQ(Printable("a\xFF"), "a\\xff");
  for (const char* bad : {"\xC0\x80", "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xE2\x82"})
    EXPECT_FALSE(IsUtf8(bad));
}

TEST(Crypto, MatchesThePublishedVector) {
  EXPECT_EQ(Hex(Sha256::Of("abc")),
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
  EXPECT_NE(Sha256().Field("ab").Field("c").Finish(), Sha256().Field("a").Field("bc").Finish());
}

TEST(Machine, ReadsSizes) {
  EXPECT_EQ(Must(ParseMemoryLimit("8GiB")), uint64_t{8} << 30);
  EXPECT_EQ(Must(ParseMemoryLimit("1.5 gb")), 1'500'000'000U);
  EXPECT_EQ(Must(ParseMemoryLimit("512M")), 512U << 20);
  EXPECT_EQ(Must(ParseMemoryLimit("2097152")), 2U << 20);
  for (const char* bad : {"lots", "-1GiB", "8", "8 parsecs", "nan", "1e30"}) {
    EXPECT_FALSE(ParseMemoryLimit(bad).ok()) << bad;
  }
}

TEST(MemoryBudget, ReclaimsBeforeItRefuses) {
  MemoryBudget budget(100);
  Reservation cached(budget);
  Must(cached.Grow(60, "a cache"));
  budget.OnShortage([&] { return std::exchange(cached, Reservation()).bytes() > 0; });
  Reservation work(budget);
  EXPECT_TRUE(work.Grow(70, "work").ok());
  EXPECT_TRUE(absl::IsResourceExhausted(work.Grow(31, "work")));
  EXPECT_EQ(budget.used(), 70U);
}

}  // namespace
}  // namespace trueseed
