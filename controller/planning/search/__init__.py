"""The default search: simulated annealing over one order of all steps, judged a window at a time.

A schedule is the longest path through the order. Cut the order anywhere, and the makespan is the largest
sum, over jobs, machines and vehicles, of when each is free before the cut (its head) and how long the rest
takes from there (its tail). A move rewrites only a short window, so it is judged exactly by decoding that
window between a stored head and a stored tail. The window sweeps from the front to the back, which keeps
both valid at little cost: a move costs the same in a batch of any size.
"""
