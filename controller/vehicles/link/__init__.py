"""The exchange with one vehicle: what it was told, and what it has said."""
