"""Prints the summary of `simulate`, `demo` and `virtual-plant`."""

import json
from collections.abc import Sequence

import typer
from rich.console import Console
from rich.text import Text

from simulator.summary import Summary

_SHOWN = 10


def finish(summary: Summary, as_json: bool) -> None:
    """Print the summary, and exit with status 1 if the referee saw a violation."""
    if as_json:
        print(json.dumps(summary.to_dict()), flush=True)
    else:
        print_summary(summary, Console())
    if summary.violations:
        raise typer.Exit(1)


def print_summary(summary: Summary, console: Console) -> None:
    console.print(Text(f"{summary.plant}: {_duration(summary.hours * 3600)} counted", style="bold"))
    for label, value in _rows(summary):
        console.print(Text.assemble((f"{label:<19}", "dim"), value), soft_wrap=True)
    if summary.violations:
        _print_list(console, "The referee saw {} violation{}:", summary.violations, "bold red")
    else:
        console.print(Text("The referee saw no violation.", style="green"))
    _print_list(
        console, "{} job{} starved beside an idle vehicle and idle machines:", summary.starved, "yellow"
    )
    _print_list(console, "{} alarm{} at the end:", [alarm.text for alarm in summary.alarms], "yellow")


def _print_list(console: Console, title: str, entries: Sequence[object], style: str) -> None:
    if entries:
        console.print(Text(title.format(len(entries), "s" if len(entries) > 1 else ""), style=style))
    for entry in entries[:_SHOWN]:
        console.print(Text(f"  {entry}"), soft_wrap=True)
    if len(entries) > _SHOWN:
        console.print(Text(f"  and {len(entries) - _SHOWN} more, which --json lists"))


def _rows(summary: Summary) -> list[tuple[str, str]]:
    products = ", ".join(f"{name} {count}" for name, count in summary.finished_by_product.items() if count)
    rows = [("Jobs finished", f"{summary.jobs_finished} ({summary.jobs_per_hour:.2f} an hour)")]
    if products:
        rows.append(("By product", products))
    if summary.jobs_late:
        rows.append(("Late", f"{summary.jobs_late} finished after their due time"))
    if summary.lead_time_mean is not None and summary.lead_time_p95 is not None:
        mean, p95 = _duration(summary.lead_time_mean), _duration(summary.lead_time_p95)
        rows.append(("Lead time", f"{mean} on average, 95% within {p95}"))
    waiting = f"; {summary.jobs_waiting} more not started at the end" if summary.jobs_waiting else ""
    rows.append(("Work in progress", f"{summary.work_in_progress:.1f} jobs on average{waiting}"))
    if summary.utilisation_by_machine:
        rows.append(("Machines busy", _spread(summary.machine_utilisation, summary.utilisation_by_machine)))
    rows.append(("Vehicles busy", _spread(summary.vehicle_utilisation, summary.utilisation_by_vehicle)))
    rows.append(("Driven empty", f"{summary.empty_driving_share:.0%} of the distance"))
    return rows


def _spread(mean: float, shares: dict[str, float]) -> str:
    ranked = sorted(shares, key=shares.__getitem__)
    if len({f"{share:.0%}" for share in shares.values()}) < 2:
        return f"{mean:.0%}"
    least, most = ranked[0], ranked[-1]
    return f"{mean:.0%} (from {least} at {shares[least]:.0%} to {most} at {shares[most]:.0%})"


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
