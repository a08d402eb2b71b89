format: 1
name: full-sink
layout:
  nodes: {
    a0: [0, 0], b0: [0, 4], IN: [0, -4],
    a1: [6, 0], b1: [6, 4], OUT_A: [6, -4],
    a2: [12, 0], b2: [12, 4], OUT_B: [12, -4],
    a3: [18, 0], b3: [18, 4], P1: [18, -4],
    a4: [24, 0], b4: [24, 4], P2: [24, -4],
    }
  lanes:
    - path: [a0, a1, a2, a3, a4]
    - path: [b4, b3, b2, b1, b0]
    - {path: [IN, a0, b0], two_way: true}
    - {path: [OUT_A, a1, b1], two_way: true}
    - {path: [OUT_B, a2, b2], two_way: true}
    - {path: [P1, a3, b3], two_way: true}
    - {path: [P2, a4, b4], two_way: true}
  parking: [P1, P2]
stations:
  IN: {kind: source, pick: IN}
  OUT_A: {kind: sink, drop: OUT_A, input_buffer: 2}
  OUT_B: {kind: sink, drop: OUT_B}
products:
  A: {sink: OUT_A, operations: []}
  B: {sink: OUT_B, operations: []}
simulation: {arrivals_per_hour: 40, sink_time: 10h}
vehicle_types:
  cart: {speed: 1.0, length: 1.2, width: 0.8, handling_time: 5s}
vehicles:
  V1: {start: P1}
  V2: {start: P2}
