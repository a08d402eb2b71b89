"""The demo: a broker, the daemon and the virtual plant in one command."""
