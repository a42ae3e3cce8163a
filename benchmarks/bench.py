"""Prepares databases in each format, and runs the release db_bench on them."""

import dataclasses
import json
import os
import pathlib
import re
import shutil
import subprocess
import time

# The same for both sides; the shim takes the cache and the filter from these.
COMMON_FLAGS = ("--seed=1", "--disable_wal", "--bloom_bits=10", "--verify_checksum")
BLOCK_BASED_FLAGS = ("--use_data_block_hash_index", "--checksum_type=4")  # XXH3

# What RocksDB 11 adds. They can lose as well as gain, so baselines try both ways.
NEWER_FLAGS = (
    "--index_block_search_type=auto_search",
    "--uniform_cv_threshold=0.2",
    "--separate_key_value_in_data_block",
)
NEWER_OPTIONS = "uniform_cv_threshold=0.2;separate_key_value_in_data_block=true;"


@dataclasses.dataclass(frozen=True)
class Side:
    """LayerFile with some number of columns, or with none the baseline."""

    columns: int = 0
    block_size: int = 4096
    cache_type: str = "lru_cache"
    newer: bool = False

    @property
    def is_ours(self) -> bool:
        return self.columns != 0

    def __str__(self) -> str:
        if self.is_ours:
            return f"columns={self.columns}"
        cache = "LRU" if self.cache_type == "lru_cache" else "clock"
        return f"{self.block_size // 1024} kB, {cache}" + ", newer" * self.newer


@dataclasses.dataclass(frozen=True)
class Dataset:
    """Made by the db_bench benchmarks `fill`, or else by the dataset program."""

    name: str
    keys: int = 2_000_000
    flags: tuple[str, ...] = ()
    fill: str | None = "fillseq,compact"
    compression: str = "none"


@dataclasses.dataclass(frozen=True)
class Database:
    path: pathlib.Path
    file_bytes: int
    rows: int
    entries: int
    digest: int
    raw_bytes: int
    filter_bytes: int
    reader_bytes: int


@dataclasses.dataclass(frozen=True)
class Result:
    benchmark: str
    per_second: float
    found: str  # The same on both sides, if they return the same rows.


def quietest_processor() -> int:
    """On a shared host, one processor can be half as fast as another for a while."""
    allowed = os.sched_getaffinity(0)
    seconds = {}
    for processor in sorted(allowed)[:8]:
        os.sched_setaffinity(0, {processor})
        start = time.perf_counter()
        sum(range(2_000_000))
        seconds[processor] = time.perf_counter() - start
    os.sched_setaffinity(0, allowed)
    return min(seconds, key=seconds.__getitem__)


def parse_results(output: str) -> list[Result]:
    results = []
    pattern = r"^(\w+) +: +[\d.]+ micros/op (\d+) ops/sec .*? (\d+) operations;(.*)$"
    for name, rate, operations, rest in re.findall(pattern, output, re.MULTILINE):
        found = re.search(r"\d+ of \d+ found", rest)
        results.append(Result(name, float(rate), found[0] if found else operations))
    return results


def logged_seconds(database: pathlib.Path, work: str) -> float:
    """How long the flushes or compactions of the latest run took."""
    micros = 0
    for line in (database / "LOG").read_text().splitlines():
        for event, sign in ((f"{work}_started", -1), (f"{work}_finished", 1)):
            if f'"event": "{event}"' in line:
                micros += sign * json.loads(line[line.index("{") :])["time_micros"]
    return micros / 1e6


class Bench:
    def __init__(
        self, build: pathlib.Path, scratch: pathlib.Path, weather: pathlib.Path | None
    ) -> None:
        self.build = build
        self.scratch = scratch
        self.weather = weather
        self.environment = {**os.environ, "LD_LIBRARY_PATH": str(build / "rocksdb")}
        self.databases: dict[tuple[Dataset, Side], Database] = {}
        # That build has no rpath, and Debian's library has the same name.
        libraries = self.run(Side(), ["ldd", str(build / "rocksdb/db_bench")])
        if str(build / "rocksdb/librocksdb") not in libraries:
            raise RuntimeError(
                f"db_bench would not load the release build:\n{libraries}"
            )

    def tunings(self, baselines: tuple[Side, ...]) -> tuple[Side, ...]:
        """Adds each with the newer options, if this RocksDB has them."""
        usage = subprocess.run(
            [self.build / "rocksdb/db_bench", "--help"],
            env=self.environment,
            capture_output=True,
            text=True,
        )
        if not all(flag[2:].split("=")[0] in usage.stdout for flag in NEWER_FLAGS):
            return baselines
        newer = (dataclasses.replace(side, newer=True) for side in baselines)
        return (*baselines, *newer)

    def run(self, side: Side, command: list[str], pinned: bool = False) -> str:
        if side.is_ours:
            table = f"id=LayerFile;columns={side.columns}"
            strata = str(self.build / "strata/strata")
            command = [strata, "run", "--table", table, "--", *command]
        if pinned:
            command = ["taskset", "--cpu-list", str(quietest_processor()), *command]
        result = subprocess.run(
            command, env=self.environment, capture_output=True, text=True
        )
        if result.returncode != 0:
            raise RuntimeError(f"{command} failed:\n{result.stderr[-2000:]}")
        return result.stdout

    def db_bench(
        self,
        side: Side,
        dataset: Dataset,
        path: pathlib.Path,
        flags: list[str],
        pinned: bool = False,
    ) -> str:
        command = [
            str(self.build / "rocksdb/db_bench"),
            f"--db={path}",
            f"--num={dataset.keys}",
            f"--compression_type={dataset.compression}",
            f"--block_size={side.block_size}",
            f"--cache_type={side.cache_type}",
            *COMMON_FLAGS,
            *BLOCK_BASED_FLAGS,
            *(NEWER_FLAGS if side.newer else ()),
            *dataset.flags,
            *flags,
        ]
        return self.run(side, command, pinned)

    def database(self, dataset: Dataset, side: Side) -> Database:
        """Makes it once, and checks that all sides have the same rows."""
        side = dataclasses.replace(side, cache_type="lru_cache")
        if (dataset, side) not in self.databases:
            path = self.scratch / f"{dataset.name}-{len(self.databases)}"
            self.fill(dataset, side, path)
            database = self.describe(side, path)
            for (other_dataset, _), other in self.databases.items():
                if other_dataset == dataset and (
                    (other.entries, other.digest) != (database.entries, database.digest)
                ):
                    raise RuntimeError(f"{path} and {other.path} hold different rows")
            self.databases[dataset, side] = database
            os.sync()
        return self.databases[dataset, side]

    def copy(self, database: Database) -> pathlib.Path:
        """A copy to write to. It shares the table files, which never change."""
        path = self.empty_directory()
        for file in database.path.iterdir():
            if file.suffix == ".sst":
                os.link(file, path / file.name)
            else:
                shutil.copy(file, path)
        return path

    def empty_directory(self) -> pathlib.Path:
        path = self.scratch / "copy"
        shutil.rmtree(path, ignore_errors=True)
        path.mkdir()
        os.sync()
        return path

    def fill(self, dataset: Dataset, side: Side, path: pathlib.Path) -> None:
        if dataset.fill is not None:
            self.db_bench(side, dataset, path, [f"--benchmarks={dataset.fill}"])
            return
        options = (
            "compression=kNoCompression;block_based_table_factory={"
            f"block_size={side.block_size};filter_policy=bloomfilter:10;checksum=kXXH3;"
            f"{NEWER_OPTIONS if side.newer else ''}"
            "data_block_index_type=kDataBlockBinaryAndHash}"
        )
        source = [str(self.weather)] if dataset.name == "weather" else []
        loader = str(self.build / "strata/dataset")
        self.run(side, [loader, "load", str(path), options, dataset.name, *source])

    def describe(self, side: Side, path: pathlib.Path) -> Database:
        file_bytes = 0
        for table in path.glob("*.sst"):
            with table.open("rb") as file:
                if (file.read(7)[4:] == b"SLH") != side.is_ours:
                    raise RuntimeError(f"{table} has the wrong format")
            file_bytes += table.stat().st_size
        facts = self.run(
            side, [str(self.build / "strata/dataset"), "describe", str(path)]
        )
        return Database(path, file_bytes, **json.loads(facts))
