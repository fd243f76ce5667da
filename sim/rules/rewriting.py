"""What is added to a user's function as numba reads it.

Every rule ends up taking only `me` and returning nothing: its other arguments are read from the desk,
and its answer is written there. So is the line that it has reached, since compiled code has no traceback.
"""

from typing import Any

from numba.core import ir, ir_utils
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.untyped_passes import FixupArgs

from giveway._base.compiled import inline
from giveway.sim.rules.handles import answer, reach_line

MOST_TURNS = 10_000_000
_ENDLESS = f"a loop went round {MOST_TURNS:,} times in one decision"


@inline
def _turn(turns: int) -> int:
    """Nothing can interrupt compiled code, so a loop with no end has to stop itself."""
    if turns >= MOST_TURNS:
        raise RuntimeError(_ENDLESS)
    return turns + 1


@inline
def _require(is_set: bool) -> None:
    if not is_set:
        raise UnboundLocalError("a variable is used before it has been given a value")


class _Writer:
    """Appends statements to a new body for a block."""

    def __init__(self, block: Any) -> None:
        self.scope, self.loc, self.old = block.scope, block.loc, block.body
        self.body = block.body = []

    def set(self, value: Any, target: Any = None) -> Any:
        target = target or self.scope.redefine("$added", self.loc)
        self.body.append(ir.Assign(value, target, self.loc))
        return target

    def call(self, function: Any, *arguments: Any, target: Any = None) -> Any:
        values = [a if isinstance(a, ir.Var) else self.set(ir.Const(a, self.loc)) for a in arguments]
        called = self.set(ir.Global("added", function, self.loc))
        return self.set(ir.Expr.call(called, values, (), self.loc), target)


def _limit_loops(blocks: dict[int, Any]) -> None:
    headers = compute_cfg_from_blocks(blocks).loops()
    if not headers:
        return
    entry = blocks[min(blocks)]
    turns = entry.scope.redefine("turns_taken", entry.loc)
    for label, block in blocks.items():
        writer = _Writer(block)
        writer.body += writer.old[:-1]
        if block is entry:
            writer.set(ir.Const(0, block.loc), turns)
        if label in headers:
            writer.call(_turn, turns, target=turns)
        writer.body.append(writer.old[-1])


def _maybe_unset(blocks: dict[int, Any]) -> set[str]:
    """The variables that some path uses before it sets them."""
    found = compute_use_defs(blocks)
    needed, count = found.usemap, -1
    while count < sum(map(len, needed.values())):
        count = sum(map(len, needed.values()))
        for label, block in blocks.items():
            for later in block.terminator.get_targets():
                needed[label] |= needed[later] - found.defmap[label]
    return needed[min(blocks)]


def _guard_variables(blocks: dict[int, Any]) -> None:
    """numba would take a variable that has not been set for 0."""
    entry = blocks[min(blocks)]
    flags = {name: entry.scope.redefine("is_set", entry.loc) for name in sorted(_maybe_unset(blocks))}
    for block in blocks.values() if flags else ():
        writer = _Writer(block)
        for flag in flags.values() if block is entry else ():
            writer.set(ir.Const(False, block.loc), flag)
        for statement in writer.old:
            writer.loc, used = statement.loc, [variable.name for variable in statement.list_vars()]
            target = statement.target.name if isinstance(statement, ir.Assign) else None
            if target:
                used.remove(target)
            for name in flags.keys() & used:
                if name.startswith("$"):  # a value that numba has mislaid
                    raise TypingError("a rule cannot use := here. Assign on a line of its own.", writer.loc)
                writer.call(_require, flags[name])
            writer.body.append(statement)
            if target in flags:
                writer.set(ir.Const(True, writer.loc), flags[target])


def _connect(blocks: dict[int, Any], first: str, readers: dict[str, tuple[Any, ...]]) -> None:
    me = None
    for label in sorted(blocks):
        writer, line = _Writer(blocks[label]), None
        me = me or writer.set(ir.Arg(first, 0, writer.loc))
        for statement in writer.old:
            writer.loc, value = statement.loc, getattr(statement, "value", None)
            if isinstance(value, ir.Arg) and value.name in readers:
                reader, *arguments = readers[value.name]
                writer.call(reader, me, *arguments, target=statement.target)
                continue
            if isinstance(statement, ir.SetAttr):
                raise TypingError(
                    f"a rule cannot set {statement.attr}. Keep numbers in me.memory.", statement.loc
                )
            if statement.loc.line != line:
                line = statement.loc.line
                writer.call(reach_line, me, line)
            if isinstance(statement, ir.Return):
                nothing = writer.call(answer, me, value)
                statement = ir.Return(writer.set(ir.Expr.cast(nothing, writer.loc)), writer.loc)
            writer.body.append(statement)


@register_pass(mutates_CFG=False, analysis_only=False)
class _Rewrite(FunctionPass):
    _name = "giveway_rule"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        _guard_variables(code.blocks)
        _limit_loops(code.blocks)
        if (readers := getattr(state.func_id.func, "readers", None)) is not None:
            _connect(code.blocks, code.arg_names[0], readers)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


class Pipeline(CompilerBase):
    """For rules and their helpers. A rule has `readers`: for each argument, the call that gives it."""

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_Rewrite, FixupArgs)
        passes.finalize()
        return [passes]
