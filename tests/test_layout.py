import ast
import re

import pytest
from cases import ROOT

import lifetest as lt

ORDER = ["likelihoods", "models", "analysis", "planning", "validation", "lifetest"]


def imported_folders(path, folder):
    depth = len(path.relative_to(ROOT / folder).parts) + (folder != "lifetest")
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and not node.level):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            )
            yield from ("absolute" for name in names if name.split(".")[0] in ORDER)
        elif isinstance(node, ast.ImportFrom) and node.level == depth:
            for name in [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]:
                yield name if name in ORDER else "lifetest"


@pytest.mark.parametrize("folder", ORDER)
def test_imports_run_one_way(folder):
    used = {name for path in (ROOT / folder).rglob("*.py") for name in imported_folders(path, folder)}
    assert used <= set(ORDER[: ORDER.index(folder) + 1])
    assert folder == ORDER[0] or ORDER[0] in used


def test_every_public_name_is_in_the_reference():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text()))
    assert set(lt.__all__) | set(lt.plots.__all__) <= words
