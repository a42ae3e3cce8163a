"""Draws the ratios as bars."""

import pathlib
import statistics

import matplotlib
from matplotlib.figure import Figure


def draw(bars: list[tuple[str, list[float]]], path: pathlib.Path) -> None:
    """A bar is a median, and its whisker the range."""
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "strata"})
    figure = Figure(figsize=(8, 1 + 0.27 * len(bars)), layout="constrained")
    axes = figure.subplots()
    for position, (_, ratios) in enumerate(bars):
        median = statistics.median(ratios)
        axes.barh(position, median, color="#2b6cb0" if median >= 1 else "#c05621")
        axes.plot(
            [min(ratios), max(ratios)], [position] * 2, color="#a0aec0", linewidth=1
        )
        axes.text(0.03, position, f"{median:.2f}×", va="center", color="white")
    axes.axvline(1, color="black", linewidth=1)
    axes.set_yticks(range(len(bars)), [label for label, _ in bars])
    axes.set_ylim(len(bars) - 0.4, -0.6)
    axes.set_xlabel("Times as fast, or as small, as the best-tuned BlockBasedTable")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, metadata={"Date": None, "Creator": None})
