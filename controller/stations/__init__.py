"""Keeps the record of each station in step with its reports, and tells it what to do."""
