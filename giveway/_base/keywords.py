"""Checking a job's keyword arguments against a schema."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from giveway._base.toml import Model, validate


def check_keywords(model: type[Model], arguments: Mapping[str, Any], job: str) -> Model:
    """Those of `arguments` that `model` names. A numpy scalar, as a loop over an array gives, is a number."""
    given = {name: arguments[name] for name in model.model_fields}
    return validate(model, {k: v.item() if isinstance(v, np.generic) else v for k, v in given.items()}, job)
