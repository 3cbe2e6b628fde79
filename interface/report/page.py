"""The pieces of a page. All text is escaped here, and nowhere else."""

import base64
import io
from collections.abc import Callable, Sequence
from html import escape
from typing import TYPE_CHECKING

from ..analysis import display
from ..analysis.plots.style import Axes
from ..core.errors import silenced

if TYPE_CHECKING:
    import pandas as pd

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 64rem;
  margin: 1.2rem auto 3rem; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.3rem; margin: 0; }
h2 { font-size: 1.2rem; border-bottom: 1px solid #bbb; margin: 2rem 0 .6rem; break-after: avoid; }
p { margin: .5rem 0; }
ul { padding-left: 1.2rem; margin: .5rem 0; }
.answer { display: block; font-size: 1.3rem; line-height: 1.35; font-weight: 600; margin: .8rem 0 .5rem; }
.aside, figcaption { color: #505050; font-size: .9rem; }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(21rem, 100%), 1fr)); gap: 0 2rem;
  align-items: start; }
.warnings { border-left: 4px solid #a15c00; background: #fff6e5; padding: .5rem .9rem; margin: .8rem 0;
  font-size: .95rem; break-inside: avoid; }
.warnings.none { border-color: #2d7a4b; background: #eef7f1; }
.warnings h2 { font-size: 1rem; border: 0; margin: 0; }
.warnings li + li { margin-top: .35rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #ddd; white-space: nowrap; }
tbody th { text-align: left; font-weight: 500; }
tr, figure { break-inside: avoid; }
figure { margin: .8rem 0; max-width: 36rem; }
img { width: 100%; display: block; }
summary { cursor: pointer; }
@media (max-width: 36rem) {
  body { font-size: 15px; margin-top: .7rem; }
  h1, .answer { font-size: 1.08rem; }
  table, .warnings { font-size: .85rem; }
  th, td { padding: .2rem .35rem; }
}
@page { margin: 14mm; }
@media print {
  html { font-size: 13px; }
  body { font-size: 1rem; margin: 0; padding: 0; print-color-adjust: exact; }
  .scroll { overflow: visible; }
  tbody th { white-space: normal; overflow-wrap: break-word; }
  body > .scroll, .aside { break-inside: avoid; }
  h2 + p { break-after: avoid; }
}
"""


def document(title: str, body: Sequence[str]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join([f"<h1>{escape(title)}</h1>", *body])
        + "\n</body></html>\n"
    )


def heading(words: str) -> str:
    return f"<h2>{escape(words)}</h2>"


def text(words: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(words)}</p>' if words else ""


def answer(lead: str, rest: str) -> str:
    return f'<p><strong class="answer">{escape(lead)}</strong> {escape(rest)}</p>'


def bullets(items: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>" if items else ""


def box(kind: str, *pieces: str) -> str:
    return f'<div class="{kind}">{"".join(pieces)}</div>'


def folded(summary: str, piece: str, shown: bool) -> str:
    return f"<details{' open' * shown}><summary>{escape(summary)}</summary>{piece}</details>"


def sentence(message: str) -> str:
    """A warning as a sentence. A first word that is a name from a formula keeps its case."""
    return (message[:1].upper() + message[1:] if message.split(" ")[0].isalpha() else message).rstrip(
        "."
    ) + "."


def number(value: float) -> str:
    if abs(value) == float("inf"):
        return "infinite"
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else display.number(value)


def table(frame: "pd.DataFrame", **options: object) -> str:
    return box("scroll", frame.to_html(**{"border": 0, "float_format": number, "na_rep": "", **options}))


def figure(draw: Callable[[Axes], object], caption: str) -> str:
    from matplotlib.figure import Figure

    # Small in inches, so that its text can still be read on a phone.
    canvas, picture = Figure(figsize=(5.4, 3.4), layout="constrained"), io.BytesIO()
    with silenced():
        draw(canvas.subplots())
    canvas.savefig(
        picture, format="png", dpi=170, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
    )
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    words = escape(caption)
    return f'<figure><img alt="{words}" src="{source}"><figcaption>{words}</figcaption></figure>'
