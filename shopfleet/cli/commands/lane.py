"""`shopfleet lane`."""

import json
import sys
from enum import StrEnum
from typing import Annotated, Any
from urllib.parse import urlencode

import typer

from shopfleet.cli.remote import DEFAULT_URL, AsJson, Ca, TokenFrom, Url, daemon_at, printable


class Verb(StrEnum):
    CLOSE = "close"
    OPEN = "open"
    CHECK = "check"


def command(
    verb: Annotated[Verb, typer.Argument(help="check says what closing would do, and changes nothing.")],
    start: Annotated[str, typer.Argument(metavar="FROM", help="A node.")],
    end: Annotated[str, typer.Argument(metavar="TO", help="A neighbouring node.")],
    aisle: Annotated[bool, typer.Option("--aisle", help="The whole aisle, between junctions.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Close it whatever it cuts off.")] = False,
    url: Url = DEFAULT_URL,
    token_from: TokenFrom = None,
    ca: Ca = None,
    as_json: AsJson = False,
) -> None:
    """Close or open a lane in a running daemon."""
    lane = {"start": start, "end": end, "aisle": aisle}
    with daemon_at(url, token_from, ca) as client:
        asks_first = verb is Verb.CHECK or (verb is Verb.CLOSE and not yes)
        forecast = client.get(f"lanes/forecast?{urlencode(lane, errors='replace')}") if asks_first else None
        if forecast is not None and verb is Verb.CHECK:
            harmless = ["It cuts nothing off, and no vehicle holds it."]
            _show(forecast, as_json, [f"This is {_lanes(forecast)}.", *(forecast["warnings"] or harmless)])
            return
        seen = [] if forecast is None else _agree_to(forecast, as_json)
        done = client.post(f"lanes/{verb}", lane)
    news = [warning for warning in done["warnings"] if warning not in seen]
    _show(done, as_json, [f"{'Closed' if done['closed'] else 'Opened'} {_lanes(done)}.", *news])


def _agree_to(forecast: dict[str, Any], as_json: bool) -> list[str]:
    """The warnings that the user has seen. Ends the command if something is cut off against their will."""
    if not any(forecast[harm] for harm in ("stations", "chargers", "shut_in")):
        return []
    warnings: list[str] = forecast["warnings"]
    print(*(f"warning: {printable(warning)}" for warning in warnings), sep="\n", file=sys.stderr)
    if sys.stdin.isatty() and typer.confirm(printable(f"Close {_lanes(forecast)} all the same?"), err=True):
        return warnings
    print("Nothing is closed. Add --yes to close it all the same.", file=sys.stderr)
    if as_json:
        print(json.dumps({**forecast, "closed": False}))
    raise typer.Exit(1)


def _lanes(answer: dict[str, Any]) -> str:
    names = [f"{start} to {end}" for start, end in answer["lanes"]]
    return f"the lane {names[0]}" if len(names) == 1 else f"the {len(names)} lanes {', '.join(names)}"


def _show(answer: dict[str, Any], as_json: bool, lines: list[str]) -> None:
    print(json.dumps(answer) if as_json else "\n".join(map(printable, lines)))
