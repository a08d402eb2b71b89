"""The daemon: the core, fed from MQTT and backed by the store. Start at `daemon.py`."""
