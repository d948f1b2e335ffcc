"""The heuristics for coverage and potential demand.

A route is a cycle of legs (`packed.legs`). A move (`moves`) proposes a change to one or two cycles, `scoring` works out
the figures that would follow, and `objective` weighs them. `anneal` repeats that in a chain, and `solver` offers
it to the driver. `genetic` is the paper's algorithm, built from the same parts.
"""
