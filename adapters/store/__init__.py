"""The state directory: the records that recovery reads, and the journal that replay reads."""
