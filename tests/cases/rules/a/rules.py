from helpers import keen

import giveway


@giveway.rule
def mine(me):
    return me.greedy() if keen(me) else 0
