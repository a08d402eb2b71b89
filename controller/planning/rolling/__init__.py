"""Plans the next stretch of a running shop, with its finite buffers and set-ups."""
