format: 1
name: charger-zone
layout:
  nodes: {IN: [0, 0], a: [6, 0], j: [12, 0], b: [18, 0], OUT: [24, 0], CH: [12, -4], P1: [6, 4], P2: [18, 4]}
  lanes:
    - {path: [IN, a, j, b, OUT], two_way: true}
    - {path: [j, CH], two_way: true}
    - {path: [a, P1], two_way: true}
    - {path: [b, P2], two_way: true}
  parking: [P1, P2]
  chargers: [CH]
  zones: {gate: [j, CH]}
stations:
  IN: {kind: source, pick: IN}
  OUT: {kind: sink, drop: OUT}
products:
  BOX: {operations: []}
vehicle_types:
  cart: {speed: 1.0, length: 1.2, width: 0.8, handling_time: 5s, battery: {drive_time: 4h, charge_time: 2h}}
vehicles:
  V1: {start: P1}
  V2: {start: P2}
simulation: {arrivals_per_hour: 60, start_charge: 25%}
