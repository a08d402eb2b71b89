"""The weights in `flow`'s scores. They have no dimension, so one set serves every plant.

They were fitted together, by an evolution strategy, for output under overload and lead time under light
load. PRICED multiplies a price from the flow program, and OWN the price of a job's own time.
"""

# The price of a job's own time: a floor, and a part that fades as the shop and its backlog fill.
OWN_TIME = 0.046
OWN_TIME_WHEN_QUIET = 5.0
HASTE = 1.5  # more of that part for each operation and trip by which a job is behind
PACE = 0.8  # the share of an operation and a trip that a step should take
CROWD = 0.8  # jobs for each machine at which that part has halved

# The unit of the weights marked (u): shares of the dearest operation and of a trip.
UNIT_OPERATION = 0.16
UNIT_TRIP = 0.34

# Machine prices follow the work that is coming to each machine.
PRICE_FLOOR = 0.0039
PRICE_SWING = 0.056  # exponent on a machine's share of the coming work
PRICE_SURCHARGE = 0.084  # for more than its share, even where it is no bottleneck
LATER_WORK = 0.091  # how much work counts for each operation that it is away
WAITING_WORK = 0.91  # how much a job in the fairness window counts

# Choice of machine.
REGRET = 3.4  # for taking a machine that is not the job's best
IDLE_DISCOUNT = 0.29  # on the time of a machine that would otherwise stand
HUNGER_SPAN = 0.31  # operations of queued work over which hunger fades
NOTICE = 0.13  # trips of queued work that count as none
QUEUE_OWN = 0.5
QUEUE_PRICED = 0.0039
QUEUE_LATER = 0.4  # at the machines after the next
FULL = 0.63  # (u)
FULL_LATER = 0.19  # (u)
BLOCKED = 0.11  # (u)
NEXT_PICK = 0.37  # for the empty drive that would follow the drop

# What a move gains by being made now.
FEED_PRICED = 0.08
FEED_OWN = 0.13
UNBLOCK = 1.4
UNBLOCK_SPAN = 0.21  # operations before a machine blocks in which that gain builds up
RELIEF = 0.99  # (u) from a full station to an emptier one
DEEP_QUEUE = 0.14  # (u) lost for each operation queued at the destination
LAST_PLACE = 0.44  # (u) lost for filling a station
AGE = 0.12  # (u) for each operation and trip that a job has waited
EXIT = -0.14  # (u)
EXIT_OWN = 0.043
STAY = -0.17  # (u) lost where a job only goes back into its own machine

# What letting a new job in gains (u).
RELEASE = 0.36
RELEASE_PLACES = 0.93  # lost as the shop's places fill
RELEASE_CROWD = 0.16  # lost as it nears five jobs a machine, however large the buffers
RELEASE_BLOCKED = 3.7  # lost as machines block
RELEASE_ROUTE = 2.0  # lost as the product's own machines fill
RELEASE_TURN = 0.62  # for the oldest job of a full window

# Set-ups. These were chosen by a search of their own, on shops where one takes as long as an operation.
SETUP_PRICE = 0.3  # added to a machine's price, since set-ups can make a bottleneck of any
SETUP_FURTHER = 0.3  # how much a job counts as coming, for each operation that it is away
SETUP_RUN = 4.0  # the most jobs among which a set-up is shared
SETUP_BACK = 0.1  # of a set-up, for the change back to a family of which more is coming
SETUP_WAIT = 0.3  # a second of set-up, against making the move now
SETUP_WAIT_FOR_RUN = 0.8  # more of that, while more of the machine's present family is coming
SETUP_WAIT_WHEN_IDLE = 0.1  # the share of both which holds at a machine with no work
SETUP_SAVED = 0.2  # operations gained by a move that needs none
SETUP_LATER = 0.4  # a second of set-up further on, against letting a job in
SETUP_RUN_OVER = 0.3  # the share of that which holds where no waiting job could prolong the run
EMPTY_PLACE = 2.0  # seconds of such a set-up that a second of an unfilled place in a batch counts as
SETUP_RELEASE = 0.9  # (u) for letting a job in, since a fuller shop has more to choose from

# Vehicles.
EMPTY_PRICED = 2.7
EMPTY = 0.48
EMPTY_OWN = 0.18
RIVAL_WAIT = 0.55  # a second until a busy vehicle is free, against one of empty driving
EARLY = 1.7  # a second of waiting for an operation to end, against the same
STANDBY = 0.18  # (u) lost where the job is not ready yet
EARLIEST = 0.23  # trips that a vehicle may arrive before an operation ends

# A move is made when it costs less than this.
BAR = 0.4  # (u)
BAR_PRICED = 0.18  # trips at the fleet's price
BAR_EMPTY = 1.0  # trips at the price of empty driving
