"""The weights in `flow`'s scores. They have no dimension, so one set serves every plant.

They were fitted together, by an evolution strategy, for output under overload and lead time under light
load. PRICED multiplies a price from the flow program, and OWN the price of a job's own time.
"""

# The price of a job's own time: a floor, and a part that fades as the shop and its backlog fill.
OWN_TIME = 0.026
OWN_TIME_WHEN_QUIET = 1.4
CROWD = 0.62  # jobs for each machine at which that part has halved

# The unit of the weights marked (u): shares of the dearest operation and of a trip.
UNIT_OPERATION = 0.11
UNIT_TRIP = 0.23

# Machine prices follow the work that is coming to each machine.
PRICE_FLOOR = 0.0016
PRICE_SWING = 0.12  # exponent on a machine's share of the coming work
PRICE_SURCHARGE = 0.056  # for more than its share, even where it is no bottleneck
LATER_WORK = 0.1  # how much work counts for each operation that it is away
WAITING_WORK = 0.58  # how much a job in the fairness window counts

# Choice of machine.
REGRET = 1.8  # for taking a machine that is not the job's best
IDLE_DISCOUNT = 0.3  # on the time of a machine that would otherwise stand
HUNGER_SPAN = 0.44  # operations of queued work over which hunger fades
NOTICE = 0.17  # trips of queued work that count as none
QUEUE_OWN = 0.17
QUEUE_PRICED = 0.01
QUEUE_LATER = 0.14  # at the machines after the next
FULL = 0.34  # (u)
FULL_LATER = 0.27  # (u)
BLOCKED = 0.18  # (u)
NEXT_PICK = 1.2  # for the empty drive that would follow the drop

# What a move gains by being made now.
FEED_PRICED = 0.1
FEED_OWN = 0.13
UNBLOCK = 1.0
UNBLOCK_SPAN = 0.18  # operations before a machine blocks in which that gain builds up
RELIEF = 1.2  # (u) from a full station to an emptier one
DEEP_QUEUE = 0.11  # (u) lost for each operation queued at the destination
LAST_PLACE = 0.3  # (u) lost for filling a station
AGE = 0.051  # (u) for each operation and trip that a job has waited
EXIT = -0.21  # (u)
EXIT_OWN = 0.18
STAY = 0.16  # (u) lost where a job only goes back into its own machine

# What letting a new job in gains (u).
RELEASE = 0.5
RELEASE_PLACES = 1.7  # lost as the shop's places fill
RELEASE_CROWD = 0.19  # lost as it nears five jobs a machine, however large the buffers
RELEASE_BLOCKED = 1.4  # lost as machines block
RELEASE_ROUTE = 0.59  # lost as the product's own machines fill
RELEASE_TURN = 0.49  # for the oldest job of a full window

# Vehicles.
EMPTY_PRICED = 1.4
EMPTY = 0.28
EMPTY_OWN = 0.38
RIVAL_WAIT = 0.66  # a second until a busy vehicle is free, against one of empty driving
EARLY = 7.6  # a second of waiting for an operation to end, against the same
STANDBY = 0.2  # (u) lost where the job is not ready yet
EARLIEST = 0.41  # trips that a vehicle may arrive before an operation ends

# A move is made when it costs less than this.
BAR = 0.51  # (u)
BAR_PRICED = 0.52  # trips at the fleet's price
BAR_EMPTY = 0.63  # trips at the price of empty driving
