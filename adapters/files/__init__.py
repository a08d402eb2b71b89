"""Files that users bring, and the reports that they take away."""
