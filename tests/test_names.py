"""A newcomer can look up any class by its name, and finds it described."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODULES = {
    path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("app", "connectors", "flows", "models")
    for path in (ROOT / folder).rglob("*.py")
}
CLASSES = [
    node
    for module in MODULES.values()
    for node in module.body
    if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
]


def test_a_class_name_has_one_meaning():
    assert [name for name, uses in Counter(c.name for c in CLASSES).items() if uses > 1] == []


def test_each_module_and_public_class_opens_by_saying_what_it_is():
    assert [path for path, module in MODULES.items() if not ast.get_docstring(module)] == []
    remarks = [node.name for node in CLASSES if (ast.get_docstring(node) or "`")[0] == "`"]
    assert remarks == []
