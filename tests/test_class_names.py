import ast
from collections import defaultdict
from pathlib import Path

import edgdash


def test_no_two_classes_share_a_name():
    package, homes = Path(edgdash.__file__).parent, defaultdict(list)
    for file in package.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(str(file.relative_to(package)))
    assert "Study" in homes
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
