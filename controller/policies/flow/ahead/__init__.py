"""Looks ahead: plans the next few dozen jobs again and again, and follows the newest plan."""
