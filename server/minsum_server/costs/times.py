"""Roughly the seconds of each step on two cores. Methods are chosen by them, so no clock has a say."""

from minsum_server.costs.per import Per

# Multilevel. Sweeps alone usually do on a well-mixed graph. A digit is one of the tolerance.
SWEEPS_SETUP = Per(once=2e-3, node=20e-9, edge=20e-9)
SWEEPS_DIGIT = Per(once=2e-4, node=7e-9, edge=7e-9)
CYCLES_SETUP = Per(once=2e-3, node=90e-9, edge=90e-9)
CYCLES_DIGIT = Per(once=1.2e-3, node=24e-9, edge=24e-9)
FURTHER_MULTILEVEL_SOLVE = 0.5  # of the first, since the solves of a batch share their passes

# The other methods
EXACT_PLANNING = Per(once=2e-3, free_node=110e-9, edge=70e-9, core_edge=550e-9)
EXACT_FACTORING = Per(once=2e-3, entry=12e-9, operation=2e-11)
EXACT_SOLVE = Per(free_node=20e-9, edge=10e-9, entry=1e-9)  # with its verdict
FURTHER_EXACT_SOLVE = 0.4  # of the first, likewise
PLAIN_SWEEP = Per(once=2e-5, edge=3e-9)
MERGING_SHORTS = Per(node=2e-8, edge=2e-8)  # for each circuit

# Walks, on one core. A slot is one neighbour of one node.
WALKING = Per(visited_slot=1.5e-9, added_slot=8e-9)
WALK_STEPS = Per(step=1e-7)
CACHED_SLOTS = 1_000_000  # a larger ball outgrows the processor's caches,
UNCACHED_SLOWDOWN = 3.0  # and takes so many times as long

# Analyses, beside what Solver.cost counts
ANY_SETUP = 1e-3
ANY_SOLVE = 2e-5
GUESSED_SWEEP = Per(once=2e-5, node=1e-9, edge=1e-9)  # from the graph's size alone, which needs no set-up
GUESSED_SWEEPS = 100  # take as long as a solve by the default method
PROJECTION = Per(node=1e-8, edge=1e-8)
RANDOM_PAIR = Per(node=3e-8, edge=3e-8)
SORTING_VOLTAGES = Per(value=6e-9)
CURRENT_MAP = Per(edge_of_pair=1e-9)
OUTAGE = Per(edge_of_block=3e-10)
