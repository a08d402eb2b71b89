"""The examples on a page of the docs."""

import re

from tests.support.needs import ROOT


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE
    )


def save_cell(folder):
    """`cell.yaml`, as the page on connecting a vehicle gives it."""
    path = folder / "cell.yaml"
    path.write_text(blocks("connect-a-vehicle.md", "yaml")[0])
    return path
