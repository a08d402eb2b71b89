format: 1
name: resume
layout:
  nodes: {P1: [-5, 0], IN: [0, 0], a: [6, 0], b: [12, 0], c: [18, 0], OUT: [24, 0], b2: [12, 6], c2: [18, 6]}
  lanes:
    - {path: [P1, IN, a, b, c, OUT], two_way: true}
    - {path: [b, b2, c2, c], two_way: true}
  parking: [P1]
stations:
  IN: {kind: source, pick: IN}
  OUT: {kind: sink, drop: OUT}
products:
  BOX: {operations: []}
vehicle_types:
  cart: {speed: 1.0, length: 1.2, width: 0.8, handling_time: 5s}
vehicles:
  V1: {start: P1}
