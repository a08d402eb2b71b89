"""The policy that follows a plan."""
