# Both daemons' configuration under compose.standby.yaml. config/pathweight.yaml explains every key.
database: postgres://pathweight@postgres/pathweight
api:
  token_file: /run/secrets/tokens
log:
  format: json
rollout:
  mode: "off" # Compute only. Add ssh and routers, then choose manual or auto.
