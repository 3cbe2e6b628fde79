"""Test plans, and what they trade."""

from typing import Any

import numpy as np

from .style import GREY, INK, MAIN, Axes, axis, finish, timed


def plans(plan: Any, ax: Axes = None) -> Axes:
    """The chosen plan and its rivals: when each withdraws how many units, and how much worse it does."""
    ax, table = axis(ax), plan.table
    places, progressive = np.arange(len(table))[::-1], hasattr(plan.scheme, "removals")
    if not progressive:
        ax.errorbar(
            table[plan.criterion], places, xerr=2 * table["error"], fmt="o", color=INK, ecolor=MAIN, capsize=3
        )
        ax.set_yticks(places, [text.replace(", ", "\n", 1) for text in table["plan"]], fontsize="small")
        return finish(ax, f"expected {plan.criterion.replace('_', ' ')}", "", None)
    for place, scheme in zip(places, table["scheme"], strict=True):
        removals = np.array(scheme.removals)
        at, counts = np.flatnonzero(removals) + 1, removals[removals > 0]
        ax.plot(
            np.arange(len(removals)) + 1,
            np.full(len(removals), place),
            "x-",
            color=GREY,
            linewidth=0.6,
            markersize=4,
        )
        ax.scatter(
            at,
            np.full(len(at), place),
            110 + 330 * counts / max(removals.sum(), 1),
            "white",
            edgecolors=MAIN,
            zorder=3,
        )
        for failure, count in zip(at, counts, strict=True):
            ax.text(
                failure,
                place,
                count,
                ha="center",
                va="center_baseline",
                fontsize="x-small",
                color=INK,
                zorder=4,
            )
    notes = [
        f"{name}\n{row.excess:+.1%}{', tied' * row.tied}{', past the limit' * (not row.allowed)}"
        if rank
        else name
        for rank, (name, row) in enumerate(zip(table.index, table.itertuples(), strict=True))
    ]
    ax.set_yticks(places, notes, fontsize="small")
    ax.margins(0.08, 0.12)
    ax.locator_params(axis="x", integer=True)
    return finish(
        ax,
        "failure number (circles: units withdrawn there)",
        f"plan, and its excess {plan.criterion.replace('_', ' ')}",
        None,
    )


def tradeoff(table: Any, unit: str | None = None, ax: Axes = None) -> Axes:
    """Precision against expected duration, from the table that `lifetest.tradeoff` returns."""
    ax, criterion = axis(ax), table.columns[list(table.columns).index("error") - 1]
    ax.errorbar(
        table["duration"],
        table[criterion],
        yerr=2 * table["error"],
        fmt="o-",
        color=MAIN,
        markerfacecolor="white",
    )
    for row in table.itertuples():
        text = row.plan if len(row.plan) < 28 else f"{row.failures:g} failures"
        ax.annotate(
            text,
            (row.duration, getattr(row, criterion)),
            (6, 4),
            textcoords="offset points",
            fontsize="x-small",
        )
    ax.margins(0.14, 0.1)
    return finish(ax, timed("expected duration", unit), f"expected {criterion.replace('_', ' ')}", None)
