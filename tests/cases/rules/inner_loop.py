import giveway


@giveway.rule
def mine(me):
    def steps_to_cover(gap):
        n = 0
        while gap > 0:  # never ends when gap is inf
            gap -= me.speed + 1
            n += 1
        return n

    return me.greedy() if steps_to_cover(me.ahead().gap) < 3 else 0
