#ifndef STRATA_TESTS_SUPPORT_INSTRUCTION_SETS_H_
#define STRATA_TESTS_SUPPORT_INSTRUCTION_SETS_H_

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "hwy/targets.h"

namespace strata::test {

// What `select` gives for each instruction set of this processor, by name.
template <typename Kernels>
std::vector<std::pair<std::string, Kernels>> ForEachInstructionSet(
    Kernels (*select)()) {
  std::vector<std::pair<std::string, Kernels>> all;
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    all.emplace_back(hwy::TargetName(target), select());
  }
  hwy::SetSupportedTargetsForTest(0);
  return all;
}

}  // namespace strata::test

#endif  // STRATA_TESTS_SUPPORT_INSTRUCTION_SETS_H_
