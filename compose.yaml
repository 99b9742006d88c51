# Settings come from .env or the shell; see .env.example and docs/guides/deploy.md.
name: edgdash

x-service: &service
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

x-edgdash: &edgdash
  <<: *service
  image: edgdash
  pull_policy: never  # built here or loaded, never a namesake from a registry
  init: true  # reaps jobs that outlive their web worker
  tmpfs: [/tmp]
  environment:
    EDGDASH_PASSWORD:
    EDGDASH_USER_HEADER:
    EDGDASH_TRUSTED_PROXIES:
    EDGDASH_ALLOWED_HOSTS:
    EDGDASH_ALLOW_ANONYMOUS:
    EDGDASH_URL_PREFIX:
    EDGDASH_WEB_WORKERS:
    EDGDASH_MAX_JOBS:
    EDGDASH_MAX_QUEUE:
    EDGDASH_TIME_LIMIT_S:
    EDGDASH_MEMORY_LIMIT_MB:
    EDGDASH_SILENCE_LIMIT_S:
    EDGDASH_START_METHOD:
    EDGDASH_LOG_LEVEL:
    # Setting POSTGRES_PASSWORD selects the cluster's services, unless a URL names others.
    EDGDASH_DATABASE_URL: ${EDGDASH_DATABASE_URL:-${POSTGRES_PASSWORD:+postgresql://edgdash@postgres/edgdash}}
    EDGDASH_REDIS_URL: ${EDGDASH_REDIS_URL:-${POSTGRES_PASSWORD:+redis://redis:6379/0}}
    PGPASSWORD: ${POSTGRES_PASSWORD:-}  # outside the URL it may have any characters

services:
  # Stops `up` with a message if there is no password, where web would restart for ever.
  check:
    <<: *edgdash
    command: [edgdash, serve, --check, --host, 0.0.0.0]
    restart: "no"
    network_mode: none
    healthcheck: {disable: true}

  # The same service with and without the cluster, so that only one ever wants the port.
  web:
    <<: *edgdash
    build: .
    ports: ["${PUBLISH:-8050}:8050"]
    volumes: ["data:/data"]
    depends_on:
      check: {condition: service_completed_successfully}
      postgres: {condition: service_healthy, required: false}
      redis: {condition: service_healthy, required: false}

  worker:
    <<: *edgdash
    profiles: [cluster]
    command: [edgdash, worker]
    healthcheck: {disable: true}  # web's check fails if no worker answers
    depends_on:
      check: {condition: service_completed_successfully}
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}

  postgres:
    <<: *service
    profiles: [cluster]
    image: postgres:15-bookworm
    user: postgres
    environment:
      POSTGRES_USER: edgdash
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}  # the image refuses an empty one, and says so
    tmpfs: [/tmp, "/var/run/postgresql:mode=1777"]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # By TCP, since the server that creates the database already answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, edgdash]
      interval: 5s
      start_period: 60s

  redis:
    <<: *service
    profiles: [cluster]
    image: redis:7.2-bookworm
    user: redis
    command: [redis-server, --save, ""]  # the queue itself is in PostgreSQL
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  postgres:
