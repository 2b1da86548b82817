"""import-linter holds the layers (`make lint`). These are the layout's other rules."""

import ast
import importlib.util
from collections import Counter

from harness import ROOT

import tracefit


def test_no_two_classes_share_a_name():
    files = [path for folder in ("sim", "matching", "pipeline", "tracefit") for path in (ROOT / folder).rglob("*.py")]
    nodes = [node for path in files for node in ast.walk(ast.parse(path.read_bytes()))]
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 50 and [name for name, count in names.items() if count > 1] == []


def test_no_module_hides_a_public_name():
    """Importing `tracefit.report` as a module would replace the function of that name."""
    assert [name for name in tracefit.__all__ if importlib.util.find_spec(f"tracefit.{name}")] == []
