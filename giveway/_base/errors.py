"""The error for input that the user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the fix.

    Examples
    --------
    >>> try:
    ...     giveway.load("rnig")
    ... except giveway.InputError as error:
    ...     print(error)
    rnig is neither a scenario file nor a bundled scenario. Did you mean ring?
    """


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them if none is near."""
    options = list(choices)
    typed = str(word).strip().lower()
    near = get_close_matches(typed, options, n=1) or [o for o in options if o.startswith(f"{typed}_")]
    return f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(options)}."
