"""Tells table formats apart by their bytes, without asking Strata."""

import collections
import pathlib

LAYER_MAGIC = b"SLH"  # At offset 4.
BLOCK_BASED_MAGIC = (0x88E241B785F4CFF7).to_bytes(8, "little")  # At the end.


def count_formats(directory: pathlib.Path) -> collections.Counter[str]:
    """Counts the finished SSTs below a directory: "layer" and "block-based"."""
    counts: collections.Counter[str] = collections.Counter()
    for path in directory.rglob("*.sst"):
        data = path.read_bytes() if path.is_file() else b""
        if data.endswith(BLOCK_BASED_MAGIC):
            counts["layer" if data[4:7] == LAYER_MAGIC else "block-based"] += 1
    return counts
