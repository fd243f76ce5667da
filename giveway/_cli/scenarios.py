"""`giveway scenarios`"""

from pathlib import Path
from typing import Annotated

import typer

from giveway._base.atomic import write_text
from giveway._base.errors import InputError, suggest
from giveway._base.folder import make_folder
from giveway._cli import common


def scenarios(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The scenario to copy out.")] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="PATH", help="A .toml file or a folder. Default: here."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file of that name.")] = False,
    as_json: common.AsJson = False,
) -> None:
    """List the bundled scenarios, or copy one out to edit."""
    from giveway._base.toml import read_toml
    from giveway.scenarios.reading.loader import bundled

    files = bundled()
    if name is None:
        titles = {name: read_toml(file)["title"] for name, file in files.items()}
        lines = [f"{name:{max(map(len, titles))}}  {title}" for name, title in titles.items()]
        text = "\n".join([*lines, "", "Copy one out to edit with: giveway scenarios NAME"])
        common.finish({"scenarios": titles}, text, None, as_json)
        return
    if name not in files:
        raise InputError(f"There is no bundled scenario {name}. {suggest(name, files)}")
    target = out if out and out.suffix.lower() == ".toml" else (out or Path()) / files[name].name
    if target.exists() and not overwrite:
        raise InputError(
            f"{target} exists. Choose another name with --out, or add --overwrite to replace it."
        )
    make_folder(target.parent)
    write_text(target, files[name].read_text(encoding="utf-8"))
    common.finish({"file": target}, f"Wrote {target}. Edit it, then: giveway run {target}", None, as_json)
