// A replica that ran ahead of a failed leader takes back its last writes, and
// follows the new leader. Usage: example_partitions_failover DIRECTORY

#include <strata/partitions.h>

#include <cstdlib>
#include <iostream>
#include <memory>
#include <string>
#include <vector>

#include "example.h"

namespace {

constexpr strata::PartitionId kPartition = 3;

struct Node {
  explicit Node(const std::string& path) {
    Check(strata::PartitionStore::Open({}, path, &store));
    Check(store->AddCollection("orders", &orders));
  }

  std::unique_ptr<strata::PartitionStore> store;
  strata::PartitionCollection* orders = nullptr;
};

// Makes the follower's partition the same as the leader's, in one commit.
// `ends` has the cursors at which its feeds have ended, after an empty one.
void Follow(const Node& leader, Node& follower,
            std::vector<strata::FeedCursor>& ends) {
  auto feed = leader.orders->ChangesSince(kPartition, ends.back());
  while (const auto rollback = feed->rollback()) {
    while (ends.back().sequence > rollback->sequence) {
      ends.pop_back();
    }
    Check(follower.orders->Rewind(kPartition, ends.back().sequence));
    feed = leader.orders->ChangesSince(kPartition, ends.back());
  }
  for (; feed->Valid(); feed->Next()) {
    Check(feed->deleted()
              ? follower.orders->Del(kPartition, feed->key(), feed->sequence())
              : follower.orders->Set(kPartition, feed->key(), feed->sequence(),
                                     feed->value()));
  }
  Check(feed->status());
  Check(follower.store->Commit({}));
  ends.push_back(feed->cursor());
}

std::string Describe(const Node& node) {
  std::string text;
  const auto items = node.orders->Scan({});
  for (; items->Valid(); items->Next()) {
    text += items->key().ToString() + "=" + items->value().ToString() + " ";
  }
  Check(items->status());
  return text;
}

}  // namespace

int main(int argc, char** argv) {
  const std::string directory = Scratch(argc, argv);
  Node replica(directory + "/replica");
  Node indexer(directory + "/indexer");
  std::vector<strata::FeedCursor> ends(1);

  // The leader sends two writes to every replica, and two more to this one.
  Check(replica.orders->Set(kPartition, "apples", 1, "ordered"));
  Check(replica.orders->Set(kPartition, "pears", 2, "ordered"));
  Check(replica.store->Commit({}));
  Follow(replica, indexer, ends);
  Check(replica.orders->Set(kPartition, "apples", 3, "shipped"));
  Check(replica.orders->Del(kPartition, "pears", 4));
  Check(replica.store->Commit({}));
  Follow(replica, indexer, ends);

  // It fails. The new leader had only the first two, and goes on from there.
  Check(replica.orders->Rewind(kPartition, 2));
  Check(replica.orders->Set(kPartition, "plums", 3, "ordered"));
  Check(replica.store->Commit({}));

  // The indexer is at 4 on the abandoned branch, and is sent back to 2.
  Follow(replica, indexer, ends);

  std::cout << Describe(indexer) << "\n";
  const std::string expected = "apples=ordered pears=ordered plums=ordered ";
  const bool agree =
      Describe(replica) == expected && Describe(indexer) == expected;
  return agree ? EXIT_SUCCESS : EXIT_FAILURE;
}
