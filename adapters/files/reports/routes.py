"""The vehicles' routes on a grid, with a slider for the time."""

import json

from adapters.files.reports.charts import colour
from adapters.files.reports.page import Html, join, legend, tag
from controller.planning.batch import Cell, Grid
from controller.planning.result import Plan

CELL = 44
STYLE = """
#floor { max-width: 540px } #floor text { text-anchor: middle }
#floor .vehicle { transition: transform .2s linear }
#floor .vehicle text { fill: #fff; font-weight: 600 }
.player { display: flex; gap: 12px; align-items: center; max-width: 540px; margin: 8px 0;
  white-space: nowrap }
.player input { flex: 1 } .player button { width: 60px } .player output { min-width: 70px }
"""
SCRIPT = """
const slider = document.querySelector('#time'), button = document.querySelector('#play');
const vehicles = [...document.querySelectorAll('#floor .vehicle')]
  .map(node => [node, JSON.parse(node.dataset.route)]);
let timer = null;
function show() {
  document.querySelector('#clock').textContent = 'time ' + slider.value;
  for (const [node, route] of vehicles) {
    const [x, y, loaded] = route[slider.value];
    node.style.transform = `translate(${x}px, ${y}px)`;
    node.querySelector('rect').style.visibility = loaded ? 'visible' : 'hidden';
  }
}
function pause() { clearInterval(timer); timer = null; button.textContent = 'Play'; }
button.addEventListener('click', () => {
  if (timer) return pause();
  if (slider.value === slider.max) slider.value = 0;
  button.textContent = 'Pause';
  timer = setInterval(() => { slider.value++; show(); if (slider.value === slider.max) pause(); }, 220);
});
slider.addEventListener('input', show);
show();
"""


def route_player(plan: Plan) -> Html:
    grid, routes = plan.batch.grid, plan.schedule.routes
    assert grid is not None and routes is not None
    trails, vehicles = [], []
    for vehicle, route in enumerate(routes):
        # Each vehicle keeps to its own line through a cell, so that shared aisles show every colour.
        offset = 14 * ((vehicle + 0.5) / len(routes) - 0.5)
        points = [_centre(cell, offset) for cell in route]
        trips = [trip for trip in plan.schedule.trips if trip.vehicle == vehicle]
        loaded = {time for trip in trips for time in range(int(trip.start), int(trip.end))}
        line = " ".join(f"{x},{y}" for x, y in points)
        trails.append(
            tag("polyline", points=line, fill="none", stroke=colour(vehicle), stroke_width=2, opacity=0.55)
        )
        body = (
            tag("rect", x=-14, y=-14, width=28, height=28, rx=3, fill="var(--ink)", visibility="hidden"),
            tag("circle", r=11, fill=colour(vehicle)),
            tag("text", vehicle, y=4),
        )
        moments = json.dumps(
            [[x, y, int(time in loaded)] for time, (x, y) in enumerate(points)], separators=(",", ":")
        )
        start = "transform: translate({}px, {}px)".format(*points[0])
        vehicles.append(tag("g", *body, class_="vehicle", style=start, data_route=moments))
    size = f"0 0 {CELL * len(grid.rows[0])} {CELL * len(grid.rows)}"
    controls = (
        tag("button", "Play", id="play", type="button"),
        tag("input", id="time", type="range", min=0, max=int(plan.makespan), value=0, aria_label="Time"),
        tag("output", "time 0", id="clock"),
    )
    keys = [(plan.batch.vehicle_name(vehicle), colour(vehicle)) for vehicle in range(len(routes))]
    floor = tag(
        "svg", *_floor(grid), *trails, *vehicles, id="floor", viewBox=size, role="img", aria_label="Routes"
    )
    return join(
        [legend([*keys, ("carrying a job", "var(--ink)")]), tag("div", *controls, class_="player"), floor]
    )


def _centre(cell: Cell, offset: float) -> tuple[float, float]:
    return round((cell[1] + 0.5) * CELL + offset, 1), round((cell[0] + 0.5) * CELL + offset, 1)


def _floor(grid: Grid) -> list[Html]:
    def square(row: int, column: int, **paint: object) -> Html:
        return tag("rect", x=column * CELL, y=row * CELL, width=CELL, height=CELL, **paint)

    marks = [tag("rect", width="100%", height="100%", fill="var(--panel)")]
    for row, text in enumerate(grid.rows):
        marks += [square(row, column, fill="var(--line)") for column, sign in enumerate(text) if sign == "#"]
    for name, (row, column) in grid.cells.items():
        marks.append(square(row, column, fill="var(--paper)", stroke="var(--soft)"))
        marks.append(tag("text", name, x=(column + 0.5) * CELL, y=row * CELL + 12))
    return marks
