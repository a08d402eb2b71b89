"""What survives a restart: the stored records, and how a new core goes on from them."""
