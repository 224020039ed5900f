"""Runs the examples in docstrings, which pytest cannot collect from the mapped folders."""

import doctest
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(("sirenflow", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")
    for folder in ("app", "connectors", "flows", "models", "sql")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_in_docstrings_hold(name):
    results = doctest.testmod(importlib.import_module(name))
    assert results.attempted > 0
    assert results.failed == 0
