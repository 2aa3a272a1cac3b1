# Two daemons that share PostgreSQL. docs/standby.md says how to make the secrets first.
name: pathweight-standby

x-daemon: &daemon
  image: pathweight
  restart: unless-stopped
  stop_grace_period: 2m
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  environment:
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to the password for PostgreSQL}
  volumes:
    - ./container/standby:/etc/pathweight:ro
    - ./secrets/pathweight:/run/secrets:ro
  depends_on:
    postgres: {condition: service_healthy}

services:
  first:
    <<: *daemon
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    ports: ["127.0.0.1:9471:9471"]

  second:
    <<: *daemon
    pull_policy: never
    ports: ["127.0.0.1:9472:9471"]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: pathweight
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to the password for PostgreSQL}
    healthcheck:
      # Over TCP, since the server that makes the database listens only on a socket file.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pathweight]
      interval: 2s
      retries: 30
    volumes:
      - postgres:/var/lib/postgresql/data

volumes:
  postgres:
