import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "agents": {"agents"},
    "scenarios": {"scenarios"},
    "sim": {"sim", "agents", "scenarios"},
    "analysis": {"analysis", "agents", "scenarios"},
}


def layers_imported(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {[*name.split("."), "front door"][1] for name in names if name.split(".")[0] == "giveway"}


def test_every_form_of_import_is_seen():
    source = "import giveway\nfrom giveway import sim\ndef f():\n    import giveway.analysis.plots"
    assert layers_imported(source) == {"front door", "sim", "analysis"}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    files = list((ROOT / layer).rglob("*.py"))
    assert files
    for file in files:
        assert layers_imported(file.read_text(encoding="utf-8")) <= MAY_IMPORT[layer], file
