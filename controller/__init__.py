"""Every decision. No sockets, files, asyncio or wall clock."""
