# One aisle and no bay: AGV2 cannot get out of AGV1's way.
format: 1
layout:
  nodes: {A: [0, 0], B: [10, 0], C: [20, 0], D: [30, 0]}
  lanes: [{path: [A, B, C, D], two_way: true}]
stations:
  IN: {kind: source, pick: A}
  M1: {kind: machine, drop: D, pick: D}
  M2: {kind: machine, drop: D, pick: D}
  OUT: {kind: sink, drop: B}
products: {P: {operations: [{M1: 60, M2: 60}]}}
vehicle_types: {v: {speed: 1, length: 1, width: 0.8}}
vehicles: {AGV1: {start: A}, AGV2: {start: C}}
simulation: {arrivals_per_hour: 10}
