"""`help()` and `--help` are enough to use giveway."""

import ast
import doctest
import inspect
import re

import pytest
import typer

import giveway
from giveway._cli.main import app

COMMANDS = typer.main.get_command(app).commands


def sections(docstring):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def faults(public):
    """What the docstring lacks. A class may not lean on that of its parent."""
    found = sections(inspect.cleandoc(public.__doc__ or ""))
    is_error = inspect.isclass(public) and issubclass(public, Exception)
    signature = inspect.Signature() if is_error else inspect.signature(public)
    headings = re.findall(r"^([*\w][*\w, ]*?) *(?::.*)?$", found.get("Parameters", ""), re.MULTILINE)
    described = {name.strip("* ") for heading in headings for name in heading.split(",")}
    yield from (f"Parameters lacks {name}" for name in signature.parameters if name not in described)
    if not is_error:
        yield from (f"{name} is no argument" for name in described - set(signature.parameters))
    gives_result = inspect.isfunction(public) and signature.return_annotation not in (None, "None")
    if gives_result and not found.get("Returns", "").strip():
        yield "no Returns"
    code = "".join(
        example.source for example in doctest.DocTestParser().get_examples(found.get("Examples", ""))
    )
    if not re.search(rf"\b{public.__name__}\b", code):
        yield "no example that uses it"
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Call) and (called := re.fullmatch(r"giveway\.(\w+)", ast.unparse(node.func))):
            try:
                inspect.signature(getattr(giveway, called[1])).bind(
                    *node.args, **{k.arg: k for k in node.keywords if k.arg}
                )
            except (AttributeError, TypeError) as error:
                yield f"{ast.unparse(node)}: {error}"


@pytest.mark.parametrize("name", giveway.__all__)
def test_a_public_docstring_gives_the_arguments_the_result_and_an_example(name):
    assert list(faults(getattr(giveway, name))) == []


def test_each_kind_of_gap_is_found():
    def planted(first, second, third) -> int:
        """Mentions third.

        Parameters
        ----------
        first, second : int
            third
        fourth
            Gone.

        Examples
        --------
        >>> giveway.load(colour=1)
        """

    assert [fault.partition(":")[0] for fault in faults(planted)] == [
        "Parameters lacks third",
        "fourth is no argument",
        "no Returns",
        "no example that uses it",
        "giveway.load(colour=1)",
    ]


@pytest.mark.parametrize("name", COMMANDS)
def test_no_summary_is_cut_off_at_80_columns(name, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    summary = re.match(r".*?\.(?=\s|$)", " ".join(COMMANDS[name].help.split()))[0]
    assert re.search(rf"^  {name} +{re.escape(summary)}$", cli("--help").out, re.MULTILINE)
