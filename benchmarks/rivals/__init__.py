"""Rules that the product is measured against, and that have no place in it."""
