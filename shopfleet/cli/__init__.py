"""The command line."""

from shopfleet.clashes.command import take_names

take_names()  # here, because every module of the command imports from our other packages
