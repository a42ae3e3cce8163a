// Runs the fuzz targets briefly, on seeded mutations, without libFuzzer.

#include <gtest/gtest.h>

#include "tests/fuzz/targets.h"
#include "tests/support/random.h"

namespace strata::fuzz {
namespace {

void Mutate(const Target& target, int trials) {
  const std::vector<std::string> seeds = target.seeds();
  ASSERT_FALSE(seeds.empty());
  for (const std::string& seed : seeds) {
    ASSERT_TRUE(target.run(seed));
  }
  test::Random random(1);
  int accepted = 0;
  for (int trial = 0; trial < trials; ++trial) {
    std::string input = seeds[random.Below(seeds.size())];
    for (uint64_t changes = 1 + random.Skewed(2); changes > 0; --changes) {
      char& byte = input[random.Below(input.size())];
      byte = static_cast<char>(
          random.Pick<uint64_t>({0, 0xFF, byte + 1U, random.Next()}));
    }
    accepted += target.run(input) ? 1 : 0;
  }
  // Some changes touch only a value, if they get past the checksums.
  EXPECT_GT(accepted, trials / 50);
  EXPECT_LT(accepted, trials);
}

TEST(Mutation, BlocksAreReadOrRefused) { Mutate(kBlock, 200000); }
TEST(Mutation, LayerFilesAreReadOrRefused) { Mutate(kLayerFile, 10000); }
TEST(Mutation, SstsAreReadOrRefused) { Mutate(kSst, 10000); }
TEST(Mutation, TypedRowsAreReadOrRefused) { Mutate(kTreeRow, 100000); }
TEST(Mutation, TreesAreReadOrRefused) { Mutate(kTree, 10000); }

}  // namespace
}  // namespace strata::fuzz
