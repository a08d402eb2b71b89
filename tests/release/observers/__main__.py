import sys
from importlib import import_module
from pathlib import Path

from tests.release.facts import Facts

surface, broker = sys.argv[1:]
facts = Facts()
import_module(f"{__package__}.{surface}").observe(facts, broker)
Path("facts.txt").write_text(facts.to_text(), encoding="utf-8")
