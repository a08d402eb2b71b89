format: 1
name: closed-spur
layout:
  nodes: {
    a0: [0, 0], b0: [0, 4], IN: [0, -4],
    a1: [6, 0], b1: [6, 4], M1: [6, -4],
    a2: [12, 0], b2: [12, 4], M2: [12, -4],
    a3: [18, 0], b3: [18, 4], OUT: [18, -4],
    a4: [24, 0], b4: [24, 4], P1: [24, -4],
    a5: [30, 0], b5: [30, 4], P2: [30, -4],
    }
  lanes:
    - path: [a0, a1, a2, a3, a4, a5]
    - path: [b5, b4, b3, b2, b1, b0]
    - {path: [IN, a0, b0], two_way: true}
    - {path: [M1, a1, b1], two_way: true}
    - {path: [M2, a2, b2], two_way: true}
    - {path: [OUT, a3, b3], two_way: true}
    - {path: [P1, a4, b4], two_way: true}
    - {path: [P2, a5, b5], two_way: true}
  parking: [P1, P2]
stations:
  IN: {kind: source, pick: IN}
  M1: {kind: machine, drop: M1, pick: M1, input_buffer: 2, output_buffer: 2}
  M2: {kind: machine, drop: M2, pick: M2}
  OUT: {kind: sink, drop: OUT}
products:
  A: {operations: [{M1: 60s}, {M2: 60s}]}
  B: {operations: [{M1: 60s}]}
vehicle_types:
  cart: {speed: 1.0, length: 1.2, width: 0.8, handling_time: 5s}
vehicles:
  V1: {start: P1}
  V2: {start: P2}
