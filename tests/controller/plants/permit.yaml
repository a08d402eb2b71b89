format: 1
name: permit
layout:
  nodes: {
    a0: [0, 0], b0: [0, 4], IN1: [0, -4],
    a1: [6, 0], b1: [6, 4], OUT1: [6, -4],
    a2: [12, 0], b2: [12, 4], IN2: [12, -4],
    a3: [18, 0], b3: [18, 4], OUT: [18, -4],
    a4: [24, 0], b4: [24, 4], P1: [24, -4],
    a5: [30, 0], b5: [30, 4], P2: [30, -4],
    a6: [36, 0], b6: [36, 4], P3: [36, -4],
    }
  lanes:
    - path: [a0, a1, a2, a3, a4, a5, a6]
    - path: [b6, b5, b4, b3, b2, b1, b0]
    - {path: [IN1, a0, b0], two_way: true}
    - {path: [OUT1, a1, b1], two_way: true}
    - {path: [IN2, a2, b2], two_way: true}
    - {path: [OUT, a3, b3], two_way: true}
    - {path: [P1, a4, b4], two_way: true}
    - {path: [P2, a5, b5], two_way: true}
    - {path: [P3, a6, b6], two_way: true}
  parking: [P1, P2, P3]
stations:
  IN1: {kind: source, pick: IN1, handshake: true}
  OUT1: {kind: sink, drop: OUT1, handshake: true}
  IN2: {kind: source, pick: IN2}
  OUT: {kind: sink, drop: OUT}
products:
  A: {source: IN1, sink: OUT1, operations: []}
  B: {source: IN2, sink: OUT, operations: []}
vehicle_types:
  cart: {speed: 1.0, length: 1.2, width: 0.8, handling_time: 5s}
vehicles:
  V1: {start: P1}
  V2: {start: P2}
  V3: {start: P3}
