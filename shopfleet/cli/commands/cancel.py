"""`shopfleet cancel`."""

import json
import sys
from typing import Annotated, Any

import typer

from shopfleet.cli.remote import DEFAULT_URL, AsJson, Ca, TokenFrom, Url, daemon_at, look_up, printable


def command(
    jobs: Annotated[
        list[str], typer.Argument(metavar="JOB...", help="The ids of orders, or of single jobs.")
    ],
    url: Url = DEFAULT_URL,
    token_from: TokenFrom = None,
    ca: Ca = None,
    as_json: AsJson = False,
) -> None:
    """Cancel orders or jobs in a running daemon."""
    from adapters.web.client import ApiError

    cancelled, refused = [], {}
    with daemon_at(url, token_from, ca) as client:
        # Look all of them up first, so that a mistyped id cancels nothing.
        paths = {name: look_up(client, name)[0] for name in jobs}
        for name, path in paths.items():
            try:
                answer = client.post(f"{path}/cancel")
            except ApiError as error:
                if error.status != 409:
                    raise
                refused[name] = str(error)
                print(printable(f"{name} is not cancelled: {error}"), file=sys.stderr)
                continue
            cancelled.append(name)
            if not as_json:
                print(printable(f"{name} is cancelled{_what_is_left(answer)}."))
    if as_json:
        print(json.dumps({"cancelled": cancelled, "refused": refused}))
    if refused:
        raise typer.Exit(1)


def _what_is_left(answer: dict[str, Any]) -> str:
    if "stage" in answer:
        return "" if answer["stage"] == "cancelled" else ", and goes to its sink"
    parts = sum(each["cancelled"] for each in answer["products"])
    finished = f"; {answer['finished']} had been finished" if answer["finished"] else ""
    return f" ({parts} part{'s' * (parts != 1)}{finished})"
