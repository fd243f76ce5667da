"""The `giveway` command."""

import atexit
import gc
import importlib
import io
import sys
import warnings
from typing import Annotated

import typer

from giveway._base.errors import InputError
from giveway._base.versions import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"giveway {VERSION}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A microscopic traffic simulator in which drivers play games. Start with `giveway study`."""


# Each is the function of that name, in the module of that name.
_COMMANDS = (
    "study",
    "run",
    "designs",
    "sweep",
    "dilemmas",
    "evolve",
    "calibrate",
    "validate",
    "fit",
    "compare",
    "extract",
    "macro",
    "crosswalk",
    "assign",
    "app",
    "scenarios",
    "check",
)
for _name in _COMMANDS:
    app.command(_name)(getattr(importlib.import_module(f"giveway._cli.{_name}"), _name))


def main() -> None:
    """Exit with 2 for bad input, and with 1 when the system refuses, as a full disk does."""
    # Searching the imported libraries for garbage, again and again and once more at exit, is a quarter of
    # a small run's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # names from users' files may not fit the console's encoding
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            app(prog_name="giveway")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"Error: {where}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
