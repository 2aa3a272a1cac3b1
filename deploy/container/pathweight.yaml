# The daemon's configuration under compose.yaml. config/pathweight.yaml explains every key.
database: /var/lib/pathweight/pathweight.db
api:
  token_file: /run/secrets/tokens
log:
  format: json
rollout:
  mode: "off" # Compute only. Add ssh and routers, then choose manual or auto.
