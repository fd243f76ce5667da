"""Nash equilibria of a game in which each of two players either gives way (S) or goes (G).

A player enters only through two gains from giving way rather than going: `x` when the other gives way,
and `y` when the other goes. Outcomes are ordered (S,S), (S,G), (G,S), (G,G), first player first.
"""

from giveway._base.compiled import inline

Gains = tuple[float, float]
Chances = tuple[float, float, float, float]


@inline
def _independent(first_goes: float, second_goes: float) -> Chances:
    return (
        (1.0 - first_goes) * (1.0 - second_goes),
        (1.0 - first_goes) * second_goes,
        first_goes * (1.0 - second_goes),
        first_goes * second_goes,
    )


@inline
def _best_replies(gains: Gains) -> tuple[bool, bool, bool, bool]:
    """Whether S answers S, S answers G, G answers S and G answers G, bar weakly dominated actions."""
    x, y = gains
    indifferent = x == 0 and y == 0
    may_give_way = x > 0 or y > 0 or indifferent
    may_go = x < 0 or y < 0 or indifferent
    return may_give_way and x >= 0, may_give_way and y >= 0, may_go and x <= 0, may_go and y <= 0


@inline
def pure_equilibria(first: Gains, second: Gains) -> tuple[bool, bool, bool, bool]:
    """Which outcomes are equilibria in which nobody plays a weakly dominated action."""
    one, two = _best_replies(first), _best_replies(second)
    return one[0] and two[0], one[1] and two[2], one[2] and two[1], one[3] and two[3]


@inline
def solve(first: Gains, second: Gains, first_goes: float, second_goes: float) -> Chances:
    """The chance of each outcome.

    Several pure equilibria are weighted by how likely the players' habits, `first_goes` and `second_goes`,
    are to produce each, or equally if they can produce none. So the result is a lottery over equilibria,
    and need not be the product of its margins. With no pure equilibrium it is the one mixed equilibrium.
    """
    pure = pure_equilibria(first, second)
    count = int(pure[0]) + int(pure[1]) + int(pure[2]) + int(pure[3])
    if count == 0:
        # Each mixes so as to leave the other indifferent.
        return _independent(second[0] / (second[0] - second[1]), first[0] / (first[0] - first[1]))
    habit = _independent(first_goes, second_goes)
    ss, sg, gs, gg = pure[0] * habit[0], pure[1] * habit[1], pure[2] * habit[2], pure[3] * habit[3]
    total = ss + sg + gs + gg
    if total == 0:
        return pure[0] / count, pure[1] / count, pure[2] / count, pure[3] / count
    return ss / total, sg / total, gs / total, gg / total
