"""Executes the notebooks: python notebooks/run.py [--save] [notebook ...]

With --save their outputs are written back, and the README's picture is redrawn.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent
# Python prints a warning with the path of a temporary file. Readers need only the message.
PLAIN_WARNINGS = """
import warnings
warnings.formatwarning = lambda message, category, *rest, **more: f"{category.__name__}: {message}\\n"
warnings.filterwarnings("ignore", message=".*(IProgress|ipywidgets|to_array is deprecated).*")
"""


def execute(path: Path) -> str:
    start, notebook = time.monotonic(), nbformat.read(path, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(PLAIN_WARNINGS))
    NotebookClient(
        notebook,
        timeout=600,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": FOLDER}},
    ).execute()
    del notebook.cells[0]
    if "--save" in sys.argv:
        for number, cell in enumerate((cell for cell in notebook.cells if cell.cell_type == "code"), 1):
            for holder in (cell, *(output for output in cell.outputs if "execution_count" in output)):
                holder.execution_count = number
        notebook.metadata.pop("widgets", None)
        nbformat.write(notebook, path)
    return f"{path.name}: {time.monotonic() - start:.0f} s"


def draw_picture() -> None:
    import lifetest as lt

    fit = lt.fit(lt.datasets.load("appliances"), "weibull")
    lt.plots.reliability(fit).figure.savefig(FOLDER.parent / "docs" / "reliability.png", dpi=90)


if __name__ == "__main__":
    paths = [Path(name) for name in sys.argv[1:] if name != "--save"] or sorted(FOLDER.glob("*.ipynb"))
    with ProcessPoolExecutor(2) as pool:
        for line in pool.map(execute, paths[::-1]):  # the last takes longest
            print(line, flush=True)
    if "--save" in sys.argv:
        draw_picture()
