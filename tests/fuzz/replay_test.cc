#include <gtest/gtest.h>

#include <filesystem>

#include "server/base/files.h"
#include "tests/fuzz/targets.h"
#include "tests/must.h"

namespace trueseed {
namespace {

TEST(Fuzz, TheCorpusReplaysAndHoldsGoodAndBadInputs) {
  for (const FuzzTarget& target : FuzzTargets()) {
    int accepted = 0;
    int refused = 0;
    for (const auto& file : std::filesystem::directory_iterator(
             std::filesystem::path(TRUESEED_CORPUS) / target.name)) {
      EXPECT_NO_THROW(++(target.run(Must(ReadFile(file.path()))) ? accepted : refused))
          << file.path();
    }
    EXPECT_GT(accepted, 0) << target.name;
    EXPECT_GT(refused, 0) << target.name;
  }
}

}  // namespace
}  // namespace trueseed
