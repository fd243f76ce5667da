"""Link the mapped folders into giveway/, so that an editor can follow `giveway.sim` and the rest in a clone.

Editors and type checkers cannot read the package-dir mapping of pyproject.toml. Git ignores the links.
"""

import os
import subprocess
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
MAPPED = [folder for name, folder in _SETTINGS["tool"]["setuptools"]["package-dir"].items() if "." in name]


def link(name: Path, target: Path) -> None:
    if os.name != "nt":
        name.symlink_to(os.path.relpath(target, name.parent.resolve()))
    else:  # a symbolic link would need an administrator
        kind = "/J" if target.is_dir() else "/H"
        subprocess.run(["cmd", "/c", "mklink", kind, name, target], check=True, capture_output=True)


if __name__ == "__main__":
    for folder in MAPPED:
        if not (ROOT / "giveway" / folder).exists():
            link(ROOT / "giveway" / folder, ROOT / folder)
    print(f"giveway/ has links to {', '.join(MAPPED)}.")
