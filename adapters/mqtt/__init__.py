"""The broker connection and the station and job protocol."""
