"""What the pytest fixtures hand to a test. Import these names for type hints only."""

from shopfleet.rig.daemon import Daemon
from shopfleet.rig.plant import Plant

__all__ = ["Daemon", "Plant"]
