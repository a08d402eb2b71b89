# /etc/shopfleet/shopfleet.yaml: any option of `shopfleet run`. Paths are relative to this file.
# The unit sets the state directory and the secrets.
broker: mqtts://localhost:8883
broker_user: shopfleet
broker_ca: ca.crt
http: 127.0.0.1:8080
log_format: json
# For shopfleet-standby.service:
#store: postgresql://shopfleet@db.example:5432/shopfleet?sslmode=verify-full&sslrootcert=/etc/shopfleet/ca.crt
