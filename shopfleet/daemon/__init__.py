"""The daemon: the core, fed from MQTT and HTTP and backed by the store.

`daemon.py` builds the parts, and starts and stops them. A message comes in through `gateway.py`, and
`wire.py` turns it into an event. `event_path.py` has the core decide, and stores the decision. `outbox.py`
holds the resulting messages until the store has committed, and then hands them back to the gateway.
"""
