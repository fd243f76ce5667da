"""Telling the files of Python and its installed packages from the user's own."""

import os
import site
import sysconfig
from functools import cache
from pathlib import Path


def is_installed(file: str) -> bool:
    """Whether the file or folder is part of Python, or of an installed package."""
    path = Path(file).resolve()
    if {"site-packages", "dist-packages"} & set(path.parts):  # a cluster may add these to the path itself
        return True
    return any(path.is_relative_to(folder) for folder in _library_folders())


@cache
def _library_folders() -> set[Path]:
    folders = [os.path.dirname(os.__file__), *site.getsitepackages(), site.getusersitepackages()]
    folders += [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return {Path(folder).resolve() for folder in folders}
