"""What the plots share: lines that differ by more than colour, and labels that stay plain text."""

from typing import Any

Axes = Any
INK, MAIN, BAND, GREY = "#111111", "#1f5fa8", "#c5d7ec", "#8a8a8a"
_LINES = [
    (MAIN, "-"),
    ("#b4501e", "--"),
    ("#2d7a4b", ":"),
    ("#6b4a9c", "-."),
    (GREY, (0, (6, 2, 1, 2, 1, 2))),
]


def axis(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.4, 3.8), layout="constrained")[1]
    return ax


def next_line(ax: Axes) -> dict[str, Any]:
    """The style of the next model's curve on this axis."""
    colour, dashes = _LINES[sum(line.get_gid() == "model" for line in ax.lines) % len(_LINES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.8, "gid": "model"}


def timed(label: str, unit: str | None, power: float = 1) -> str:
    if not unit or not power:
        return label
    raised = (
        unit if abs(power) == 1 else f"({unit})^{abs(power):g}" if " " in unit else f"{unit}^{abs(power):g}"
    )
    return f"{label} ({raised if power > 0 else '1 / ' + raised})"


def finish(ax: Axes, xlabel: str, ylabel: str, legend: str | None = "best") -> Axes:
    texts = [ax.set_xlabel(xlabel), ax.set_ylabel(ylabel)]
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=7)
        ax.ticklabel_format(axis="x", scilimits=(-3, 6))
    if legend and ax.get_legend_handles_labels()[0]:
        texts += ax.legend(loc=legend, edgecolor="none", fontsize="small").get_texts()
    as_plain_text(texts)
    return ax


def as_plain_text(texts: list[Any]) -> None:
    """A unit or a name may come from a user's file, and must not be read as mathematics or TeX."""
    for text in texts:
        text.set_parse_math(False)
        text.set_usetex(False)
        text.set_text(
            "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text.get_text())
        )
