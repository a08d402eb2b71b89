"""`shopfleet replay`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError


def command(
    state_dir: Annotated[
        Path, typer.Argument(metavar="STATE_DIR", help="The daemon's state directory, or a copy of it.")
    ],
    about: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Show the decisions about this job, vehicle or station. Repeatable."
        ),
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Show decisions from then on, as 2026-01-31T14:05.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop there, and say what everything was waiting for.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as one JSON object.")] = False,
) -> None:
    """Replay a daemon's journal, to explain an incident.

    It changes nothing, and the daemon may be running. Exit status 1 means that a decision came out
    differently. A journal names code to run, so replay only one that you trust.
    """
    import json
    import traceback

    from shopfleet.cli import replay_text as text
    from shopfleet.daemon.replay import Replay

    names = set(about or ())
    replay = Replay(state_dir, _unix_time("--since", since), _unix_time("--until", until))

    def say(*lines: str) -> None:
        for line in lines:
            typer.echo(text.printable(line), err=as_json)

    events = commands = differences = 0
    first = last = 0.0
    for step in replay:
        events, commands = events + 1, commands + len(step.decisions or ())
        first, last = first or step.entry.wall, step.entry.wall
        if not step.same:
            differences += 1
            say("A decision differs:", *text.difference(step))
        elif (names or since) and last >= (replay.since or 0):
            say(*text.story(step, names))
        if step.error is not None:
            say(f"The core fails at {text.moment(last)}:")
            say(*"".join(traceback.format_exception(step.error)).splitlines())
    say(*(f"Note: {note}" for note in replay.notes))
    if not events or replay.controller is None:
        fix = "give a later --until" if until and not replay.notes else "use the release that wrote it"
        raise InputError(f"nothing in its journal can be replayed; {fix}", file=str(state_dir))
    if until:
        say(f"At {text.moment(last)}:", *text.standing(replay.controller.shop, names))
    if as_json:
        counts = {"events": events, "commands": commands, "differences": differences}
        print(json.dumps({**counts, "runs": replay.runs, "notes": replay.notes}))
    else:
        verdict = f"{differences} came out differently" if differences else "every decision is the same"
        say(f"Replayed {events:,} events from {text.moment(first)} to {text.moment(last)}: {verdict}.")
    if differences:
        raise typer.Exit(1)


def _unix_time(flag: str, text: str | None) -> float | None:
    try:
        return None if text is None else datetime.fromisoformat(text.strip()).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f"{flag} {text!r} is not a time; write it as 2026-01-31T14:05, which is local unless it ends in Z"
        ) from None
