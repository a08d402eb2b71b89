"""Each observer uses one surface as a user's program would, and notes what it finds.

The same observer runs against the release, to freeze the facts, and against today's code. So it may import
only `shopfleet`, and nothing from `tests.support`.
"""

SURFACES = ("options", "outputs", "python_api", "fixtures", "demo", "daemon", "mqtt")
