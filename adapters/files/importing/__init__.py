"""The work of `shopfleet import`, which writes a new plant file around a layout drawn elsewhere."""
