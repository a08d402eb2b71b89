# A small shop to copy and change: a saw and a mill on a one-way loop, served by two vehicles.
#
#              OUT                 MILL
#            /     \             /      \
#      J <- I <---- H <-------- G <----- F
#      |                                 ^
#      v          BAY1    BAY2           |
#      |           |       |             |
#      A -> B ---> C ----> D ----------> E
#            \    /         \           /
#              IN                SAW
format: 1
name: tiny-shop
layout:
  nodes:                       # [x, y] in metres
    A: [0, 0]
    B: [4, 0]
    C: [12, 0]
    D: [16, 0]
    E: [28, 0]
    F: [28, 10]
    G: [16, 10]
    H: [12, 10]
    I: [4, 10]
    J: [0, 10]
    IN_PICK: [8, -3]
    SAW_DROP: [20, -3]
    SAW_PICK: [24, -3]
    MILL_DROP: [24, 13]
    MILL_PICK: [20, 13]
    OUT_DROP: [8, 13]
    BAY1: [12, 3]
    BAY2: [16, 3]
  lanes:                       # one-way, unless they say otherwise
    - path: [A, B, C, D, E, F, G, H, I, J, A]
    - path: [B, IN_PICK, C]    # each station is on a siding, so others can pass
    - path: [D, SAW_DROP, SAW_PICK, E]
    - path: [F, MILL_DROP, MILL_PICK, G]
    - path: [H, OUT_DROP, I]
    - {path: [C, BAY1], two_way: true}
    - {path: [D, BAY2], two_way: true}
  parking: [BAY1, BAY2]        # one for each vehicle, off the lanes
stations:
  IN: {kind: source, pick: IN_PICK}
  SAW: {kind: machine, drop: SAW_DROP, pick: SAW_PICK, input_buffer: 2, output_buffer: 2}
  MILL: {kind: machine, drop: MILL_DROP, pick: MILL_PICK, input_buffer: 2, output_buffer: 2}
  OUT: {kind: sink, drop: OUT_DROP}
products:
  BRACKET:
    operations:                # in order; each names the machines that can do it
      - {SAW: 2min}
      - {MILL: 3min}
  SPACER:
    operations:
      - {SAW: 90s, MILL: 2min}
vehicle_types:
  carrier: {speed: 1.0, length: 1.2, width: 0.8, handling_time: 5s}
vehicles:
  AGV1: {type: carrier, start: BAY1}
  AGV2: {type: carrier, start: BAY2}
simulation:                    # for the virtual plant only
  arrivals_per_hour: 24
  mix: {BRACKET: 1, SPACER: 1}
