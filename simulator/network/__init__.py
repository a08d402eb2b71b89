"""The virtual plant as MQTT clients, in scaled real time."""
