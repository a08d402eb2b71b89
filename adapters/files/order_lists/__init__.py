"""The parts of the order list reader, whose front is `adapters/files/orders.py`."""
