"""Shares that add up to 1: setting one of them, and every mix of them."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from giveway._base.errors import InputError
from giveway.scenarios.reading.fields import MAX_VALUES
from giveway.scenarios.reading.plan import strategy_shares
from giveway.scenarios.reading.tables import Tables

Data = dict[str, Any]
MIX = ("traffic.cooperators", "traffic.shares")  # these take precedence over the strategies' own shares


def rebalanced(before: Data, after: Data, changes: Mapping[str, Any], source: object) -> Data:
    """`after`, with the shares that `changes` left alone in the proportions that they had `before`."""
    for table in ("classes", "strategies"):
        paths = {key: key.split(".") for key in changes if key.endswith(".share")}
        fixed = {
            int(path[1]): changes[key]
            for key, path in paths.items()
            if len(path) == 3 and path[0] == table and path[1].isdecimal() and changes[key] is not None
        }
        if not fixed or not _are_tables(after.get(table)):
            continue
        entries = after[table]
        old = [entry.get("share", 1.0) for entry in entries]
        if table == "strategies":
            if changes.get("traffic.shares") is not None:
                raise InputError(f"{source}: traffic.shares and a strategy's own share conflict. Keep one.")
            if (first := changes.get("traffic.cooperators")) is not None and fixed.setdefault(
                0, first
            ) != first:
                raise InputError(f"{source}: traffic.cooperators is strategies.0.share. Keep one of them.")
            old = [*(mix_of(before) or [entry.get("share", 0) for entry in entries]), *[0] * len(entries)]
            if isinstance(traffic := after.get("traffic"), dict):
                after = after | {"traffic": {k: v for k, v in traffic.items() if f"traffic.{k}" not in MIX}}
        shares = [fixed.get(index, old[index]) for index in range(len(entries))]
        free = [index for index in range(len(entries)) if index not in fixed]
        if not all(type(share) in (int, float) and 0 <= share <= 1 for share in shares):
            continue  # the schema says what is wrong
        left, had = max(0.0, 1 - sum(fixed.values())), sum(shares[index] for index in free)
        for index in free if abs(sum(shares) - 1) > 1e-6 else ():
            shares[index] = round(left * (shares[index] / had if had else 1 / len(free)), 12)
        after = after | {table: [e | {"share": share} for e, share in zip(entries, shares, strict=True)]}
    return after


def _are_tables(entries: Any) -> bool:
    return isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)


def mix_of(data: Data) -> list[float] | None:
    """Each strategy's share in unchecked data, or None if they make no sense."""
    entries, traffic = data.get("strategies", []), data.get("traffic", {})
    if not _are_tables(entries) or not isinstance(traffic, dict):
        return None
    part = {
        "strategies": [{"name": "any", "share": entry.get("share")} for entry in entries],
        "traffic": {key: value for key, value in traffic.items() if f"traffic.{key}" in MIX},
    }
    try:
        return list(strategy_shares(Tables.model_validate(part)))
    except ValueError:
        return None


def simplex(table: Mapping[str, Any], strategies: int, where: str) -> list[list[float]]:
    """Every mix of that many strategies in steps of table["step"]."""
    step = table.get("step")
    if set(table) != {"step"} or type(step) not in (int, float) or not 1 / MAX_VALUES <= step <= 1:  # type: ignore[operator]
        raise InputError(f"{where} needs a step from 0 to 1 and nothing else, as in {{ step = 0.1 }}.")
    parts = round(1 / table["step"])
    if abs(parts * table["step"] - 1) > 0.002:
        raise InputError(f"{where} has step {step}, which does not divide 1. Use {1 / parts:.4g}.")
    if (count := math.comb(parts + strategies - 1, parts)) > MAX_VALUES:
        raise InputError(f"{where} has {count:,} mixes, over {MAX_VALUES:,}. Use a larger step.")
    cuts = itertools.combinations_with_replacement(range(parts + 1), strategies - 1)
    return [[(high - low) / parts for low, high in itertools.pairwise((0, *cut, parts))] for cut in cuts]
