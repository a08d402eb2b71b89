"""Doors and lifts: who needs which, what each is asked, and the change of floor."""
