import math

import giveway


@giveway.rule
def mine(me):
    g = me.ahead().gap
    if g == math.inf and me.memory[0] == 0:
        me.memory[0] = 1
        print("gap", g, "int", int(g * me.cell_m), "round", round(g * me.cell_m), "floor", math.floor(g / 2))
    return 0
