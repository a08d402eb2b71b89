# Three forklifts that cannot turn on the spot, a lift, and a door on each floor.
# Both floors have the same one-way ring. A forklift drives past a spur, backs in round a curve, and leaves
# forwards. It backs into the lift in the same way.
#
#        ground                                 upper
#        OUT       BAY2                         PAINT     BAY4
#     .--<--------<-----|--<--.              .--<--------<--------<--.
#     |              FIRE_DOOR|              |                       |
#     |                       |              |   BOOTH_DOOR          |
#     '-->-------->-------->--'              '-->-----|-->-------->--'
#        IN       LIFT     BAY1                 DRILL    LIFT     BAY3
format: 1
name: two-floors
layout:
  nodes:
    G1: {x: 3, y: 0, map: ground}
    G2: {x: 8, y: 0, map: ground}
    G3: {x: 13, y: 0, map: ground}
    G4: {x: 18, y: 0, map: ground}
    G5: {x: 23, y: 0, map: ground}
    G6: {x: 28, y: 0, map: ground}
    G7: {x: 31, y: 3, map: ground}
    G8: {x: 31, y: 9, map: ground}
    G9: {x: 28, y: 12, map: ground}
    G10: {x: 23, y: 12, map: ground}
    G11: {x: 18, y: 12, map: ground}
    G12: {x: 13, y: 12, map: ground}
    G13: {x: 8, y: 12, map: ground}
    G14: {x: 3, y: 12, map: ground}
    G15: {x: 0, y: 9, map: ground}
    G16: {x: 0, y: 3, map: ground}
    IN: {x: 5, y: -5, map: ground}
    LIFT_G: {x: 15, y: -5, map: ground}
    BAY1: {x: 25, y: -5, map: ground}
    BAY2: {x: 21, y: 17, map: ground}
    OUT: {x: 11, y: 17, map: ground}
    U1: {x: 3, y: 0, map: upper}
    U2: {x: 8, y: 0, map: upper}
    U3: {x: 13, y: 0, map: upper}
    U4: {x: 18, y: 0, map: upper}
    U5: {x: 23, y: 0, map: upper}
    U6: {x: 28, y: 0, map: upper}
    U7: {x: 31, y: 3, map: upper}
    U8: {x: 31, y: 9, map: upper}
    U9: {x: 28, y: 12, map: upper}
    U10: {x: 23, y: 12, map: upper}
    U11: {x: 18, y: 12, map: upper}
    U12: {x: 13, y: 12, map: upper}
    U13: {x: 8, y: 12, map: upper}
    U14: {x: 3, y: 12, map: upper}
    U15: {x: 0, y: 9, map: upper}
    U16: {x: 0, y: 3, map: upper}
    DRILL: {x: 5, y: -5, map: upper}
    LIFT_U: {x: 15, y: -5, map: upper}
    BAY3: {x: 25, y: -5, map: upper}
    BAY4: {x: 21, y: 17, map: upper}
    PAINT: {x: 11, y: 17, map: upper}
  lanes:
    # ground
    - {path: [G1, G2, G3, G4, G5, G6], orientation: forwards}
    - {path: [G6, G7], orientation: forwards, curve: [[31, 0]]}
    - {path: [G7, G8], orientation: forwards}
    - {path: [G8, G9], orientation: forwards, curve: [[31, 12]]}
    - {path: [G9, G10, G11, G12, G13, G14], orientation: forwards}
    - {path: [G14, G15], orientation: forwards, curve: [[0, 12]]}
    - {path: [G15, G16], orientation: forwards}
    - {path: [G16, G1], orientation: forwards, curve: [[0, 0]]}
    - &spur
      path: [G2, IN]
      curve: [[5, 0]]
      two_way: true
      orientation: backwards
      way_back: {orientation: forwards}
    - {<<: *spur, path: [G4, LIFT_G], curve: [[15, 0]]}
    - {<<: *spur, path: [G6, BAY1], curve: [[25, 0]]}
    - {<<: *spur, path: [G11, BAY2], curve: [[21, 12]]}
    - {<<: *spur, path: [G13, OUT], curve: [[11, 12]]}
    # upper
    - {path: [U1, U2, U3, U4, U5, U6], orientation: forwards}
    - {path: [U6, U7], orientation: forwards, curve: [[31, 0]]}
    - {path: [U7, U8], orientation: forwards}
    - {path: [U8, U9], orientation: forwards, curve: [[31, 12]]}
    - {path: [U9, U10, U11, U12, U13, U14], orientation: forwards}
    - {path: [U14, U15], orientation: forwards, curve: [[0, 12]]}
    - {path: [U15, U16], orientation: forwards}
    - {path: [U16, U1], orientation: forwards, curve: [[0, 0]]}
    - {<<: *spur, path: [U2, DRILL], curve: [[5, 0]]}
    - {<<: *spur, path: [U4, LIFT_U], curve: [[15, 0]]}
    - {<<: *spur, path: [U6, BAY3], curve: [[25, 0]]}
    - {<<: *spur, path: [U11, BAY4], curve: [[21, 12]]}
    - {<<: *spur, path: [U13, PAINT], curve: [[11, 12]]}
  parking: [BAY1, BAY2, BAY3, BAY4]
doors:
  FIRE_DOOR: {lanes: [[G9, G10]], opening_time: 6s}
  BOOTH_DOOR: {lanes: [[U2, U3]], opening_time: 3s}
lifts:
  LIFT: {nodes: [LIFT_G, LIFT_U], floor_time: 10s, door_time: 3s}
evacuation:
  keep_clear: [G9, G10]
stations:
  IN: {kind: source, pick: IN}
  DRILL: {kind: machine, drop: DRILL, pick: DRILL, input_buffer: 2, output_buffer: 2}
  PAINT: {kind: machine, drop: PAINT, pick: PAINT, input_buffer: 2, output_buffer: 2}
  OUT: {kind: sink, drop: OUT}
products:
  FRAME: {operations: [{DRILL: 3min}, {PAINT: 2min}]}
  PANEL: {operations: [{PAINT: 2min}]}
vehicle_types:
  forklift: {speed: 1.2, length: 2.0, width: 1.0, reference: -0.3, turns_on_spot: false, handling_time: 8s}
vehicles:
  FORK1: {start: BAY1}
  FORK2: {start: BAY2}
  FORK3: {start: BAY3}
simulation:
  arrivals_per_hour: 12
