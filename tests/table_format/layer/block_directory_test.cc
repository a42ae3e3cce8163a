#include "table_format/layer/block_directory.h"

#include <gtest/gtest.h>

#include <atomic>
#include <deque>
#include <thread>
#include <vector>

#include "tests/support/random.h"

namespace strata::layer {
namespace {

class BlockDirectoryTest : public testing::Test {
 protected:
  void TearDown() override { EXPECT_EQ(live_, 0); }

  // A block whose one byte is its number.
  const Block* MakeBlock(uint64_t number) {
    using Count = std::atomic<int>;
    const Allocator counting{[](void* live, size_t size) {
                               ++*static_cast<Count*>(live);
                               return ::operator new(size);
                             },
                             [](void* live, void* memory) {
                               --*static_cast<Count*>(live);
                               ::operator delete(memory);
                             },
                             &live_};
    Block::Owner block = Block::Allocate(1, counting);
    *block->bytes() = static_cast<char>(number);
    block->Parse(block::BlockType::kDictionary, {block->bytes(), 1});
    return block.release();
  }

  const Block* List(uint64_t number) {
    const Block* const block = MakeBlock(number);
    directory_->ListCached(number, block);
    return block;
  }

  std::atomic<int> live_ = 0;
  std::shared_ptr<BlockDirectory> directory_ =
      std::make_shared<BlockDirectory>(200, std::make_shared<EvictionClock>());
};

TEST_F(BlockDirectoryTest, AHeldBlockOutlivesItsEvictionAndItsFile) {
  const Block* const block = List(3);
  BlockRef held;
  BlockRef other;
  ASSERT_TRUE(directory_->FindCached(3, &held));
  BlockDirectory::Evict(block);
  EXPECT_FALSE(directory_->FindCached(3, &other));
  directory_.reset();
  EXPECT_EQ(live_, 1);
  EXPECT_EQ(held->payload(), "\3");
}

TEST_F(BlockDirectoryTest, TooManyReadersAreSentToTheCache) {
  const Block* const block = List(0);
  std::deque<BlockRef> readers;
  while (directory_->FindCached(0, &readers.emplace_back())) {
  }
  EXPECT_EQ(readers.size(), 1 << 14);
  BlockDirectory::Evict(block);
  EXPECT_EQ(live_, 1);
}

TEST_F(BlockDirectoryTest, AHitIsReportedOnceUntilEnoughIsEvicted) {
  std::vector<const Block*> blocks;
  for (uint64_t number = 0; number < 200; ++number) {
    blocks.push_back(List(number));
  }
  EXPECT_TRUE(directory_->ShouldReportHit(blocks[0]));
  int evictions = 0;
  for (; !directory_->ShouldReportHit(blocks[0]); ++evictions) {
    BlockDirectory::Evict(blocks.back());
    blocks.pop_back();
  }
  EXPECT_EQ(evictions, 4);
  for (const Block* const block : blocks) {
    BlockDirectory::Evict(block);
  }
}

TEST_F(BlockDirectoryTest, ConcurrentReadersAndEvictionsFreeEachBlockOnce) {
  std::atomic<int> hits = 0;
  std::vector<std::jthread> threads;
  for (uint64_t seed = 0; seed < 4; ++seed) {
    threads.emplace_back([&, seed] {
      test::Random random(seed);
      const Block* cached = List(0);
      BlockRef held;
      for (int step = 0; step < 200000; ++step) {
        const uint64_t number = random.Below(3);
        if (random.OneIn(4)) {
          BlockDirectory::Evict(std::exchange(cached, List(number)));
        } else if (directory_->FindCached(number, &held)) {
          ASSERT_EQ(held->payload()[0], number);
          ++hits;
        }
      }
      BlockDirectory::Evict(cached);
    });
  }
  threads.clear();
  EXPECT_GT(hits, 0);
}

}  // namespace
}  // namespace strata::layer
