"""The source and the manual agree on the codes of warnings."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def codes_in(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if not (isinstance(node, ast.Call) and len(node.args) > 1):
            continue
        if getattr(node.func, "id", "") == "Message" or getattr(node.func, "attr", "") == "warn":
            code = node.args[0]
            choices = [code.body, code.orelse] if isinstance(code, ast.IfExp) else [code]
            yield from (one.value for one in choices if isinstance(one, ast.Constant))


def test_the_manual_lists_every_code_and_no_other():
    used = {code for path in (ROOT / "jaxfatigue").rglob("*.py") for code in codes_in(path)}
    manual = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `([a-z-]+)` \|", manual, re.MULTILINE)) == used
