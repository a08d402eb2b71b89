# The plant of the stored state and plan beside it. Later releases must read it as it is, so never edit it.
# Each vehicle carries one product, so that a run with all three uses every version of VDA 5050.
format: 1
name: hall 1
layout:
  nodes: {A: [0, 0], B: [4, 0], C: [12, 0], D: [16, 0], E: [28, 0], F: [28, 10], G: [16, 10], H: [12, 10],
          I: [4, 10], J: [0, 10], IN_PICK: [8, -3], SAW_DROP: [20, -3], SAW_PICK: [24, -3], MILL_DROP: [24, 13],
          MILL_PICK: [20, 13], OUT_DROP: [8, 13], BAY1: [12, 3], BAY2: [16, 3], BAY3: [4, 3], SPARE: [31, 0]}
  lanes:
    - path: [A, B, C, D, E, F, G, H, I, J, A]
    - path: [B, IN_PICK, C]
    - path: [D, SAW_DROP, SAW_PICK, E]
    - path: [F, MILL_DROP, MILL_PICK, G]
    - path: [H, OUT_DROP, I]
    - {path: [C, BAY1], two_way: true}
    - {path: [D, BAY2], two_way: true}
    - {path: [B, BAY3], two_way: true}
    - {path: [E, SPARE], two_way: true}
  parking: [BAY1, BAY2, BAY3]
  chargers: [BAY1]
stations:
  IN: {kind: source, pick: IN_PICK}
  SAW: {kind: machine, drop: SAW_DROP, pick: SAW_PICK, input_buffer: 2, output_buffer: 2, handshake: true}
  MILL: {kind: machine, drop: MILL_DROP, pick: MILL_PICK, input_buffer: 2, output_buffer: 2}
  OUT: {kind: sink, drop: OUT_DROP}
products:
  BRACKET: {operations: [{SAW: 2min}, {MILL: 3min}]}
  SPACER: {operations: [{SAW: 90s, MILL: 2min}]}
  PIN: {operations: [{MILL: 1min}]}
vehicle_types:
  first: &carrier {speed: 1.0, length: 1.2, width: 0.8, handling_time: 5s, products: [BRACKET],
                   battery: {drive_time: 4h, charge_time: 1h}}
  second: {<<: *carrier, products: [SPACER]}
  third: {<<: *carrier, products: [PIN]}
vehicles:
  AGV1: {type: first, start: BAY1, protocol: "2.0"}
  AGV2: {type: second, start: BAY2, protocol: "2.1"}
  AGV3: {type: third, start: BAY3, protocol: "3.0"}
control:
  keep_ended: 365d    # so that the store's ended jobs stay, however long it has lain
simulation:
  arrivals_per_hour: 40
