"""`shopfleet cancel`."""

import json
import sys
from typing import Annotated

import typer

from shopfleet.cli.remote import DEFAULT_URL, AsJson, Ca, TokenFrom, Url, daemon_at, job_path, printable


def command(
    jobs: Annotated[list[str], typer.Argument(metavar="JOB...", help="The ids of the jobs.")],
    url: Url = DEFAULT_URL,
    token_from: TokenFrom = None,
    ca: Ca = None,
    as_json: AsJson = False,
) -> None:
    """Cancel jobs in a running daemon."""
    from adapters.web.client import ApiError

    cancelled, refused = [], {}
    with daemon_at(url, token_from, ca) as client:
        # Look all of them up first, so that a mistyped id cancels nothing.
        for job in jobs:
            client.get(job_path(job))
        for job in dict.fromkeys(jobs):
            try:
                stage = client.post(f"{job_path(job)}/cancel")["stage"]
            except ApiError as error:
                if error.status != 409:
                    raise
                refused[job] = str(error)
                print(printable(f"{job} is not cancelled: {error}"), file=sys.stderr)
                continue
            cancelled.append(job)
            if not as_json:
                print(
                    printable(
                        f"{job} is cancelled{'' if stage == 'cancelled' else ', and goes to its sink'}."
                    )
                )
    if as_json:
        print(json.dumps({"cancelled": cancelled, "refused": refused}))
    if refused:
        raise typer.Exit(1)
