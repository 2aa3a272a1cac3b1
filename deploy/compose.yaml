# pathweight with Prometheus and Grafana. docs/deployment.md says how to make the secrets first.
name: pathweight

services:
  pathweight:
    image: pathweight
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    stop_grace_period: 2m
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    tmpfs: [/tmp]
    ports: ["127.0.0.1:9471:9471"]
    volumes:
      - ./container:/etc/pathweight:ro
      # A folder, since a mounted file would not show an editor's rename.
      - ./secrets/pathweight:/run/secrets:ro
      - pathweight:/var/lib/pathweight

  prometheus:
    image: prom/prometheus:v2.53.4
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - ./secrets/prometheus:/run/secrets:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD to the password for Grafana}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/pathweight/precision.json
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/pathweight:ro
      - grafana:/var/lib/grafana

volumes:
  pathweight:
  prometheus:
  grafana:
