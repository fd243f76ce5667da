"""Refusing what a figure cannot be drawn from."""

from giveway._base.errors import InputError


def require_result(name: str, given: object, kind: type, maker: str) -> None:
    if not isinstance(given, kind):
        raise InputError(f"{name} is of type {type(given).__name__}. Give what giveway.{maker} returns.")
