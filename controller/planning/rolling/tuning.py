"""The constants of the rolling search. Costs count in seconds by which one average move is delayed."""

HOT = 0.5  # trips
COLD = 0.1
PATIENCE = 1.0  # trips by which a change may still be behind once it has settled
SETTLE = 8  # moves
REACH = 24
TRIES = 4  # at each position of a sweep

# Percentages of the changes. The rest bring a move forward.
MACHINE, INSIST, PUSH, WHOLE_JOB = 30, 6, 22, 8
EXCHANGE, DRAG = 35, 25

# The choice of vehicle, against a second by which the job comes later.
EMPTY = 0.7
IDLE = 0.1

# What counts in a plan. The priced work of each move counts from when it is done.
FLOOR = 0.05  # the least weight of a trip or an operation
USAGE = 0.5  # windows of later work that priced time holds up
IN_SHOP = 0.1  # a second between a job's entry and its end
MAKESPAN = 2.0  # windows
LATE = 0.5
LATE_JOB = 60.0  # trips
LATE_SPAN = 1.0  # trips over which that builds up
RESERVE = 1.03  # on the time to a job's end, for the jobs that are still to come
