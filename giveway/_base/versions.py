"""The package version and the version of every stored format."""

from giveway._base.errors import InputError

VERSION = "0.3.0"

# Raised by any change that gives other numbers for the same scenario and seed, so that a sweep is
# never finished by an engine that differs from the one that began it. scenarios/reading/corrections.py
# says which roads each change touched.
ENGINE = 2

FORMATS = {
    "scenario": 1,
    "results": 1,
    "checkpoint": 1,
    "trajectories": 1,
    "merge table": 1,
    "fit": 1,
    "site": 1,
    "calibration": 1,
}


def check_format(kind: str, found: object, source: object) -> None:
    """Refuse a stored file whose format number this release does not know."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise InputError(f"{source}: format is {found!r}. Write format = {FORMATS[kind]}.")
    if found > FORMATS[kind]:
        raise InputError(
            f"{source}: this is {kind} format {found}, from a newer giveway. Version {VERSION} reads "
            f"formats up to {FORMATS[kind]}; upgrade giveway to open it."
        )
