"""Charts of the camera's pulse against its reference."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from upright_lab.ecg.compare import METHODS, Comparison, pairs

_COLOURS = {"pos": "tab:blue", "green": "tab:green"}


def curves(comparison: Comparison) -> Figure:
    figure = Figure((12, 4), layout="constrained")
    axes, beside = figure.subplots(1, 2, width_ratios=(2, 1))
    for method, points in comparison.points.items():
        times = [point.t for point in points]
        if method == METHODS[0]:
            axes.plot(times, [p.true_bpm or np.nan for p in points], "k", label="reference")
        for withheld, style, label in ((False, ".-", method), (True, "x", f"{method}, withheld")):
            rates = [p.bpm if p.bpm and bool(p.reason) == withheld else np.nan for p in points]
            axes.plot(
                times, rates, style, color=_COLOURS[method], alpha=1 - 0.7 * withheld, label=label
            )
    axes.set(xlabel="seconds", ylabel="beats a minute")
    axes.set_title(comparison.file[-80:], parse_math=False)
    axes.legend(fontsize=8)
    _bland_altman(beside, [comparison])
    return figure


def agreement(comparisons: Sequence[Comparison]) -> Figure:
    figure = Figure((6, 4), layout="constrained")
    _bland_altman(figure.subplots(), comparisons)
    return figure


def _bland_altman(axes: Axes, comparisons: Sequence[Comparison]) -> None:
    axes.set(title="Bland-Altman", xlabel="mean of the two", ylabel="camera less reference")
    for method in METHODS:
        if both := [pair for one in comparisons for pair in pairs(one.points[method])]:
            ours, theirs = np.array(both).T
            bias, spread = (ours - theirs).mean(), 1.96 * (ours - theirs).std()
            label = f"{method}: {bias:+.1f} ± {spread:.1f}"
            axes.plot((ours + theirs) / 2, ours - theirs, ".", color=_COLOURS[method], label=label)
            for level, style in ((bias, "-"), (bias - spread, "--"), (bias + spread, "--")):
                axes.axhline(level, color=_COLOURS[method], linestyle=style, linewidth=0.8)
            axes.legend(fontsize=8)
    if not axes.lines:
        axes.text(0.5, 0.5, "no reading with a reference", ha="center", transform=axes.transAxes)
