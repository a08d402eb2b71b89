format: 1
name: detour
layout:
  nodes: {CH: [-4, 0], A: [0, 0], B: [20, 0], IN: [0, -4], OUT: [20, -4],
          w1: [0, 50], w2: [0, 100], w3: [0, 150], w4: [0, 200],
          e1: [20, 50], e2: [20, 100], e3: [20, 150], e4: [20, 200]}
  lanes:
    - {path: [CH, A, B, OUT], two_way: true}
    - {path: [A, IN], two_way: true}
    - {path: [A, w1, w2, w3, w4, e4, e3, e2, e1, B], two_way: true}
  chargers: [CH]
stations:
  IN: {kind: source, pick: IN}
  OUT: {kind: sink, drop: OUT}
products:
  BOX: {operations: []}
vehicle_types:
  cart: {speed: 1.0, length: 1.2, width: 0.8, handling_time: 5s, battery: {drive_time: 1h, charge_time: 30min}}
vehicles:
  V1: {start: CH}
simulation: {start_charge: 50%}
