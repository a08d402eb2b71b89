"""Models that can prove a schedule optimal."""
