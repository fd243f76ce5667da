"""Check the giveway that this Python has installed from a wheel, as its users' tools will see it.

It must hold every file of the source. mypy and pyright must see every public signature, and object to a
misspelt name, a misspelt argument and a misused result.
"""

import inspect
import json
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from links import MAPPED, ROOT

import giveway

PACKAGE = Path(giveway.__file__).parent
MISTAKES = (
    "giveway.rnu",
    "from giveway import swep",
    'giveway.run("ring", overwite=True)',
    'giveway.run("ring").summery',
    'giveway.load("ring").road.lames',
    'giveway.Highway("ring", replicate="first")',
)
CORRECT = (
    'giveway.run("ring", {"seed": 1}).runs',
    'giveway.Highway("ring").measures()',
    "giveway.__version__",
)
Remarks = Iterator[tuple[int, bool, str]]  # the line from 0, whether it is an error, and the text


def missing_files() -> list[str]:
    listed = subprocess.check_output(
        ["git", "ls-files", "giveway", *MAPPED], cwd=ROOT, text=True
    ).splitlines()
    return [
        f"{name} is not installed"
        for name in listed
        if not (PACKAGE / name.removeprefix("giveway/")).exists()
    ]


def _output(folder: str, *command: str) -> str:
    return subprocess.run(
        [sys.executable, "-m", *command], cwd=folder, stdout=subprocess.PIPE, text=True
    ).stdout


def mypy(folder: str) -> Remarks:
    for line, level, text in re.findall(
        r"^use\.py:(\d+): (\w+): (.*)", _output(folder, "mypy", "use.py"), re.M
    ):
        yield int(line) - 1, level == "error", text


def pyright(folder: str) -> Remarks:
    report = json.loads(_output(folder, "pyright", "--pythonpath", sys.executable, "--outputjson", "use.py"))
    for remark in report["generalDiagnostics"]:
        yield remark["range"]["start"]["line"], remark["severity"] == "error", remark["message"]


def signatures() -> dict[str, list[str]]:
    """A line that reveals each public signature, with the patterns that the answer must hold."""
    lines = {}
    for name in giveway.__all__:
        public = getattr(giveway, name)
        if inspect.isclass(public) and not inspect.isfunction(public.__init__):
            lines[f"reveal_type(giveway.{name})"] = [rf'[.\[]{name}\]?"$']
            continue
        reached, function = (
            (f"{name}.__init__", public.__init__) if inspect.isclass(public) else (name, public)
        )
        arguments = [rf"\b{argument}: " for argument in inspect.signature(function).parameters]
        lines[f"reveal_type(giveway.{reached})"] = [*arguments, r'^(?!.*-> (Any|Unknown)"$).*\(']
    return lines


def type_faults() -> Iterator[str]:
    expected = signatures()
    lines = ["import giveway", *expected, *CORRECT, *MISTAKES]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "use.py").write_text("\n".join(lines) + "\n")
        for checker in (mypy, pyright):
            errors, notes = defaultdict(str), defaultdict(str)
            for number, is_error, text in checker(folder):
                (errors if is_error else notes)[lines[number]] += text
            for line in lines:
                if (line in errors) != (line in MISTAKES):
                    yield f"{checker.__name__} on {line}: {errors.get(line, 'no objection')}"
                if not all(re.search(pattern, notes[line]) for pattern in expected.get(line, ())):
                    yield f"{checker.__name__} on {line}: {notes[line] or 'nothing revealed'}"


if __name__ == "__main__":
    if PACKAGE.is_relative_to(ROOT / "giveway"):
        sys.exit("This giveway is the clone itself. Install a wheel of it in another environment.")
    faults = [*missing_files(), *type_faults()]
    print(
        "\n".join(faults) or f"Every file is installed, and mypy and pyright see {len(giveway.__all__)} names"
    )
    sys.exit(bool(faults))
