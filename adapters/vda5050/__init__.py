"""VDA 5050 messages, translated to and from the core's events and commands."""
