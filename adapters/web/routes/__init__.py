"""The routes. Each is a coroutine, because the shop may only be read on the daemon's own loop."""
