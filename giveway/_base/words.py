"""Small pieces of English for messages."""

from collections.abc import Sequence


def listed(items: Sequence[str], most: int = 6) -> str:
    """The items as "a, b and c", with any beyond `most` only counted."""
    words = [*items[:most], f"{len(items) - most} more"] if len(items) > most + 1 else list(items)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
