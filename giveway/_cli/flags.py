"""A job names its settings as keywords. On the command line they are flags."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from giveway._base.errors import InputError


@contextmanager
def naming_flags(job: str, keywords: Iterable[str], **other_flags: str) -> Iterator[None]:
    """Reword the job's errors. A keyword that is a plain word is changed only where it opens a complaint."""
    flags = {keyword: f"--{keyword.replace('_', '-')}" for keyword in keywords} | other_flags
    words = "|".join(flags)
    compounds = "|".join(keyword for keyword in flags if "_" in keyword) or "$^"
    pattern = rf"^{job}: ({words})\b|(?<![\w'/\\.])({compounds})(?![\w'/\\]|\.\w)"
    try:
        yield
    except InputError as error:
        message = re.sub(pattern, lambda found: flags[found[1] or found[2]], str(error), flags=re.MULTILINE)
        raise InputError(message) from None
