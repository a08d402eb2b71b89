"""What the web adapter gathers while the plant runs: history, news, the limit, and the console's frames."""
