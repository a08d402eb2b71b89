"""`shopfleet check`."""

import json

import typer


def command(
    plant: str = typer.Argument(help="A plant file, or a bundled example such as reference-shop."),
    as_json: bool = typer.Option(False, "--json", help="Print one JSON object."),
) -> None:
    """Validate a plant file, and explain what the plant can do."""
    from adapters.files.plant_loader import load_plant
    from shopfleet.checking import check_plant, describe
    from shopfleet.examples import locate

    path = locate(plant)
    findings = check_plant(load_plant(path, draft=True), str(path))
    print(json.dumps(findings) if as_json else describe(findings))
