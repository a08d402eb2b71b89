# The hardest layout for traffic control: one two-way aisle in which no two vehicles can pass.
# Every station and bay is on a dead-end spur, and five vehicles share one charger.
#
#     IN    M1          M2    M3          M4    OUT
#     |     |           |     |           |     |
#     +-----+-----+-----+-----+-----+-----+-----+
#           |     |     |     |     |
#          BAY1  BAY2  BAY3  BAY4  BAY5
format: 1
name: single-aisle
layout:
  nodes:
    N0_0: [0, 0]
    N4_0: [4, 0]
    N8_0: [8, 0]
    N12_0: [12, 0]
    N16_0: [16, 0]
    N20_0: [20, 0]
    N24_0: [24, 0]
    N28_0: [28, 0]
    IN_DOCK: [0, 3]
    M1_DOCK: [4, 3]
    M2_DOCK: [12, 3]
    M3_DOCK: [16, 3]
    M4_DOCK: [24, 3]
    OUT_DOCK: [28, 3]
    BAY1: [4, -3]
    BAY2: [8, -3]
    BAY3: [12, -3]
    BAY4: [16, -3]
    BAY5: [20, -3]
  lanes:
    - {path: [N0_0, N4_0, N8_0, N12_0, N16_0, N20_0, N24_0, N28_0], two_way: true}
    - {path: [N0_0, IN_DOCK], two_way: true}
    - {path: [N4_0, M1_DOCK], two_way: true}
    - {path: [N12_0, M2_DOCK], two_way: true}
    - {path: [N16_0, M3_DOCK], two_way: true}
    - {path: [N24_0, M4_DOCK], two_way: true}
    - {path: [N28_0, OUT_DOCK], two_way: true}
    - {path: [N4_0, BAY1], two_way: true}
    - {path: [N8_0, BAY2], two_way: true}
    - {path: [N12_0, BAY3], two_way: true}
    - {path: [N16_0, BAY4], two_way: true}
    - {path: [N20_0, BAY5], two_way: true}
  parking: [BAY1, BAY2, BAY3, BAY4, BAY5]
  chargers: [BAY3]             # also a bay, so a charged vehicle makes room
stations:                      # a machine's drop and pick are one node
  IN: {kind: source, pick: IN_DOCK}
  M1: {kind: machine, drop: M1_DOCK, pick: M1_DOCK, input_buffer: 2, output_buffer: 2}
  M2: {kind: machine, drop: M2_DOCK, pick: M2_DOCK, input_buffer: 2, output_buffer: 2}
  M3: {kind: machine, drop: M3_DOCK, pick: M3_DOCK, input_buffer: 2, output_buffer: 2}
  M4: {kind: machine, drop: M4_DOCK, pick: M4_DOCK, input_buffer: 2, output_buffer: 2}
  OUT: {kind: sink, drop: OUT_DOCK}
products:
  SHAFT:
    operations:
      - {M1: 3min, M2: 4min}
      - {M3: 3min, M4: 3min}
  GEAR:
    operations:
      - {M4: 2min}
      - {M1: 2min, M2: 2min}
      - {M3: 2min, M4: 3min}
vehicle_types:
  carrier:
    speed: 1.0
    length: 1.2
    width: 0.8
    handling_time: 5s
    battery: {drive_time: 4h, charge_time: 1h}
vehicles:
  AGV1: {type: carrier, start: BAY1}
  AGV2: {type: carrier, start: BAY2}
  AGV3: {type: carrier, start: BAY3}
  AGV4: {type: carrier, start: BAY4}
  AGV5: {type: carrier, start: BAY5}
simulation:
  arrivals_per_hour: 30
  stops: {probability: 0.02, mean_time: 20s}
