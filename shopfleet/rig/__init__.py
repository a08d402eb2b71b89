"""What the pytest fixtures hand to a test. Import these names for type hints only."""

from shopfleet.clashes.lookup import require

require()  # before the imports below, which a user's module of the same name would break

from shopfleet.rig.daemon import Daemon  # noqa: E402
from shopfleet.rig.plant import Plant  # noqa: E402

__all__ = ["Daemon", "Plant"]
