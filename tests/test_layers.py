"""Imports point one way: accessor → estimators → events."""

import ast

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "src" / "survframe"
ESTIMATORS = {
    "adjustment",
    "curves",
    "hazard",
    "comparison",
    "regression",
    "ordering",
    "accuracy",
    "turnbull",
    "trials",
}
LIBRARIES = {"pandas", "polars", "narwhals", "pyarrow", "duckdb", "dask", "pyspark"}
FORBIDDEN = {
    "events": ESTIMATORS | LIBRARIES | {"frames", "accessor", "plotting"},
    "frames": ESTIMATORS | {"accessor", "plotting"},
    "accessor": LIBRARIES,
    "datasets": LIBRARIES,
    "plotting": LIBRARIES | {"accessor"},
    "tables": LIBRARIES | {"accessor", "plotting", "matplotlib"},
    "display": LIBRARIES | {"accessor", "plotting", "matplotlib"},
} | dict.fromkeys(ESTIMATORS, LIBRARIES | {"frames", "accessor", "plotting"})


# Each package of frames/ may import only those before it.
FRAME_LAYERS = [
    "libraries",
    "keywords",
    "parsing",
    "engines",
    "results",
    "reading",
    "families",
    "batches",
    "stored",
]


def imports(node):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports(child)


@pytest.mark.parametrize("path", sorted(PACKAGE.glob("*/**/*.py")), ids=lambda path: path.name)
def test_imports_point_one_way(path):
    used = {
        name.removeprefix("survframe.").partition(".")[0]
        for name in imports(ast.parse(path.read_text(encoding="utf-8")))
    }
    assert not used & FORBIDDEN[path.relative_to(PACKAGE).parts[0]]


@pytest.mark.parametrize("path", sorted(PACKAGE.glob("frames/**/*.py")), ids=lambda path: path.name)
def test_imports_point_one_way_within_frames(path):
    layer = path.relative_to(PACKAGE / "frames").parts[0]
    allowed = [] if layer == "__init__.py" else FRAME_LAYERS[: FRAME_LAYERS.index(layer) + 1]
    used = {
        name.split(".")[2]
        for name in imports(ast.parse(path.read_text(encoding="utf-8")))
        if name.startswith("survframe.frames.")
    }
    assert used <= set(allowed)


def test_no_module_takes_the_cached_property_that_makes_threads_wait():
    found = [
        path.name
        for path in PACKAGE.rglob("*.py")
        if "functools.cached_property" in imports(ast.parse(path.read_text(encoding="utf-8")))
    ]
    assert found == ["caching.py"]
