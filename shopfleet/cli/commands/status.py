"""`shopfleet status`."""

import json
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from shopfleet.cli.order_text import order_lines, timing
from shopfleet.cli.remote import DEFAULT_URL, AsJson, Ca, TokenFrom, Url, daemon_at, look_up, printable

_MOST_ORDERS = 20


def command(
    job: Annotated[
        str | None, typer.Argument(metavar="JOB", help="Show this order, or this job and why it waits.")
    ] = None,
    url: Url = DEFAULT_URL,
    token_from: TokenFrom = None,
    ca: Ca = None,
    as_json: AsJson = False,
) -> None:
    """Show a daemon's alarms, orders, vehicles and stations."""
    with daemon_at(url, token_from, ca) as client:
        if job is None:
            found = client.get("status") | {
                part: client.get(part) for part in ("alarms", "vehicles", "stations")
            }
            found["closed_lanes"] = [[each["start"], each["end"]] for each in client.get("lanes/closed")]
            page = client.get(f"orders?limit={_MOST_ORDERS}")
            found["orders"] = [each for each in page["orders"] if each["state"] in ("waiting", "running")]
        else:
            found = look_up(client, job)[1]
    if as_json:
        print(json.dumps(found))
    else:
        lines = _plant_lines if job is None else _job_lines if "stage" in found else order_lines
        print("\n".join(map(printable, lines(found))))


def _job_lines(job: dict[str, Any]) -> list[str]:
    progress = f"{job['operations_done']} of {job['operations']} operations done"
    return [
        f"Job {job['id']} ({job['product']}): {job['state']}, {progress}, priority {job['priority']}",
        *([f"  {timing(job)}"] if job["due"] else []),
        f"  job {job['id']}: {job['reason']}",
        *(f"  waits for {link['kind']} {link['name']}: {link['reason']}" for link in job["waits_for"]),
    ]


def _plant_lines(status: dict[str, Any]) -> list[str]:
    state = f"NOT READY: {'; '.join(status['not_ready'])}" if status["not_ready"] else "ready"
    state += ", EVACUATION" if status.get("evacuating") else ""
    lines = [f"{status['plant']}: {state}{', FLEET PAUSED' if status['fleet_paused'] else ''}", ""]
    lines += [*_figure_lines(status), ""]
    for alarm in status["alarms"]:
        lines += [
            f"ALARM {alarm['subject'] or 'plant'}: {alarm['text']}{_seen(alarm)}",
            f"  Next step: {alarm['next_step']}",
        ]
    vehicles = [
        (
            each["name"],
            each["activity"],
            _shown(each["charge"], "{:.0f}%"),
            each["job"] or "-",
            each["reason"],
        )
        for each in status["vehicles"]
    ]
    stations = [
        (each["name"], each["activity"], *_contents(each), each["reason"]) for each in status["stations"]
    ]
    return [
        *lines,
        *([] if status["alarms"] else ["No alarms."]),
        *(f"Closed: the lane {start} to {end}" for start, end in status["closed_lanes"]),
        "",
        *_order_table(status["orders"]),
        *_table([("VEHICLE", "STATE", "CHARGE", "JOB", "WHY"), *vehicles]),
        "",
        *_table([("STATION", "STATE", "IN", "OUT", "WHY"), *stations]),
    ]


def _seen(alarm: dict[str, Any]) -> str:
    return "" if alarm["acknowledged_by"] is None else f" (acknowledged by {alarm['acknowledged_by']})"


def _order_table(orders: list[dict[str, Any]]) -> list[str]:
    rows = [
        (
            each["id"],
            each["state"],
            f"{each['finished']}/{each['quantity']}",
            str(each["priority"]),
            timing(each),
        )
        for each in orders
    ]
    more = (
        [f"These are the first {_MOST_ORDERS}; name any other to see it."]
        if len(rows) == _MOST_ORDERS
        else []
    )
    return [*_table([("ORDER", "STATE", "DONE", "PRIORITY", "TIME"), *rows]), *more, ""] if rows else []


def _figure_lines(status: dict[str, Any]) -> list[str]:
    figures = status["figures"]
    output, limit = (_shown(figures[key], "{:.1f}") for key in ("jobs_per_hour", "limit_jobs_per_hour"))
    machines, vehicles = (_shown(figures[f"{kind}_utilisation"], "{:.0%}") for kind in ("machine", "vehicle"))
    lead = figures["lead_seconds"]
    jobs = "{:,} finished, {in_shop:,} in the shop, {waiting:,} to enter".format(
        status["jobs_finished"], **figures
    )
    return _table(
        [
            ("Jobs", jobs),
            ("Late", "{jobs_late:,} finished late, {jobs_expected_late:,} expected to be".format(**status)),
            ("Output", f"{output} jobs an hour; the limit is {limit}"),
            ("Lead time", _shown(lead and lead / 60, "{:.1f} min")),
            ("Utilisation", f"machines {machines}, vehicles {vehicles}"),
        ]
    )


def _contents(station: dict[str, Any]) -> tuple[str, ...]:
    if station["kind"] == "machine":
        return tuple(f"{len(station[side])}/{station[f'{side}_buffer']}" for side in ("input", "output"))
    return "-", f"{station['backlog']:,}" if station["kind"] == "source" else "-"


def _shown(value: float | None, form: str) -> str:
    return "-" if value is None else form.format(value)


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    from rich.cells import cell_len, set_cell_size

    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(set_cell_size, row, widths)).rstrip() for row in cells]
