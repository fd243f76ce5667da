"""Imports run one way. Those inside functions and those for type checking count too."""

import ast
from collections import defaultdict
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent
# A layer may import those on earlier lines. "" is the package's own files, which name everything.
LAYERS = (
    {"_base"},
    {"agents", "scenarios"},
    {"sim", "analysis"},
    {"_jobs"},
    {"_study"},
    {"_app"},
    {"_cli"},
    {""},
)
MAPPED = ("agents", "analysis", "scenarios", "sim")


def sources():
    """The text of each module, by its path inside the package."""
    found = defaultdict(str)
    for folder in ("giveway", *MAPPED):
        for file in (ROOT / folder).rglob("*.py*"):
            if file.suffix in (".py", ".pyi"):
                parts = file.relative_to(ROOT).with_suffix("").parts
                found[parts[1:] if folder == "giveway" else parts] += file.read_text(encoding="utf-8")
    return dict(found)


def imports(modules):
    """Each pair of a module and one that it imports."""
    pairs = set()
    for module, text in modules.items():
        for node in ast.walk(ast.parse(text)):
            names = []
            if isinstance(node, ast.Import):
                names = [alias.name.split(".") for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                start = ["giveway", *module[: -node.level]] if node.level else []
                start += node.module.split(".") if node.module else []
                names = [[*start, alias.name] for alias in node.names]
            for top, *parts in names:
                choices = [(*parts,), (*parts, "__init__"), (*parts[:-1],), (*parts[:-1], "__init__")]
                if top == "giveway":
                    target = next((choice for choice in choices if choice in modules), None)
                    assert target, f"{'/'.join(module)} imports giveway.{'.'.join(parts)}, which is not there"
                    pairs.add((module, target))
    return pairs


def branches(first, second):
    """The two entries of one folder that hold these modules."""
    depth = next((i for i, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), len(first))
    return first[: depth + 1], second[: depth + 1]


VIEWS = {
    "modules": lambda first, second: (first, second),
    "folders": lambda first, second: (first[:-1], second[:-1]),
    "folders with their subfolders": branches,
}


def circles(pairs, view):
    """One circle of each tangle, as the imports that make it."""
    graph = nx.DiGraph()
    for first, second in sorted(pairs):
        start, end = VIEWS[view](first, second)
        if start != end:
            graph.add_edge(start, end, why=f"{'/'.join(first)} imports {'/'.join(second)}")
    tangles = (graph.subgraph(nodes) for nodes in nx.strongly_connected_components(graph) if len(nodes) > 1)
    return [[graph.edges[edge]["why"] for edge in nx.find_cycle(tangle)] for tangle in tangles]


def upward(pairs):
    def layer(module):
        return module[0] if len(module) > 1 else ""

    rank = {name: index for index, names in enumerate(LAYERS) for name in names}
    return sorted(
        f"{'/'.join(first)} imports {'/'.join(second)}"
        for first, second in pairs
        if layer(first) != layer(second) and rank[layer(first)] <= rank[layer(second)]
    )


@pytest.fixture(scope="module")
def pairs():
    found = imports(sources())
    assert (("_cli", "main"), ("_base", "errors")) in found
    assert {first[0] for first, _ in found} >= set(MAPPED)
    return found


def test_a_layer_imports_only_those_below_it(pairs):
    assert upward(pairs) == []


@pytest.mark.parametrize("view", VIEWS)
def test_there_is_no_circle(pairs, view):
    assert circles(pairs, view) == []


@pytest.mark.parametrize(
    "back",
    [
        "import giveway.sim.a",
        "from giveway.sim import a",
        "from . import a",
        "def f():\n    from giveway.sim.a import name",
        "if TYPE_CHECKING:\n    from giveway.sim.a import Name",
    ],
)
def test_a_planted_circle_of_modules_is_found(back):
    modules = {("sim", "a"): "from giveway.sim.b import name", ("sim", "b"): back}
    assert len(circles(imports(modules), "modules")) == 1


@pytest.mark.parametrize(("inner", "view"), [((), "folders"), (("deep",), "folders with their subfolders")])
def test_a_planted_circle_of_folders_is_found(inner, view):
    planted = {(("sim", "x", "a"), ("sim", "y", "b")), (("sim", "y", "c"), ("sim", "x", *inner, "d"))}
    assert not circles(planted, "modules")
    assert len(circles(planted, view)) == 1


@pytest.mark.parametrize("target", [("analysis", "b"), ("_jobs", "b"), ("__init__",)])
def test_a_planted_import_across_or_upward_is_found(target):
    assert upward({(("sim", "a"), target)})
