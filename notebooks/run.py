"""Executes the notebooks, and fails if one prints a library's warning or a path of this machine."""

import argparse
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent
# Python prints a warning with the path of a temporary file, and readers need only the message. The one
# that is dropped is about the installation: it has no Jupyter widgets.
SETUP = r"""
import warnings
import matplotlib
matplotlib.rcParams["figure.dpi"] = 80  # keeps the saved files small
warnings.formatwarning = lambda message, category, *rest, **more: f"{category.__name__}: {message}\n"
warnings.filterwarnings("ignore", "IProgress not found")
"""
ERASED_BAR = {"text/plain": ""}
PATHS = (str(FOLDER.parent) + "/", sys.prefix + "/", "site-packages", "ipykernel_")


def stray_lines(notebook: nbformat.NotebookNode) -> list[str]:
    """Lines of output that hold a path or a warning. lifetest's own warnings are part of the lesson."""
    found = []
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        for line in (output.get("text") or output.get("data", {}).get("text/plain", "")).splitlines():
            foreign = output.get("name") == "stderr" and not re.match(r"LifetestWarning: |\s*$", line)
            if foreign or any(path in line for path in PATHS):
                found.append(line)
    return found


def execute(path: Path, save: bool) -> tuple[float, list[str]]:
    start, notebook = time.monotonic(), nbformat.read(path, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(SETUP))
    NotebookClient(
        notebook,
        timeout=600,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": FOLDER}},
    ).execute()
    del notebook.cells[0]
    if save:
        for number, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
            cell.outputs = [output for output in cell.outputs if output.get("data") != ERASED_BAR]
            for holder in (cell, *(output for output in cell.outputs if "execution_count" in output)):
                holder.execution_count = number
        notebook.metadata.pop("widgets", None)
        nbformat.write(notebook, path)
    return time.monotonic() - start, stray_lines(notebook)


def draw_picture() -> None:
    import lifetest as lt

    fit = lt.fit(lt.datasets.load("appliances"), "weibull")
    lt.plots.reliability(fit).figure.savefig(FOLDER.parent / "docs" / "reliability.png", dpi=90)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all of them")
    parser.add_argument("--jobs", type=int, default=2, help="how many run at a time (default: 2)")
    parser.add_argument(
        "--save",
        action="store_true",
        help="write the outputs back; with no names, redraw the README's picture",
    )
    options = parser.parse_args()
    paths, failed = options.notebooks or sorted(FOLDER.glob("*.ipynb")), False
    with ProcessPoolExecutor(options.jobs) as pool:
        results = pool.map(partial(execute, save=options.save), paths)
        for path, (seconds, stray) in zip(paths, results, strict=True):
            print(f"{path.name}: {seconds:.0f} s", *(f"  stray output: {line}" for line in stray), sep="\n")
            sys.stdout.flush()
            failed |= bool(stray)
    if options.save and not options.notebooks:
        draw_picture()
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
