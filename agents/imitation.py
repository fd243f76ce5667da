"""Copying a more successful driver between episodes."""


def chance_of_copying(own_speed: float, other_speed: float, selection: float) -> float:
    """Proportional imitation: only a faster driver is copied, more readily the larger the relative gain."""
    if not other_speed > own_speed:
        return 0.0
    return min(1.0, selection * (other_speed - own_speed) / other_speed)
