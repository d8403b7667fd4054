# A whole farm: `docker compose up -d`. docs/deployment.md explains each variable.
# Put settings of your own in docker-compose.override.yml.

x-vieter: &vieter
  build:
    context: .
    dockerfile: images/vieter/Dockerfile
    args:
      BUILD_IMAGE: ${BUILD_IMAGE:-node:24-bookworm-slim}
      RUNTIME_IMAGE: ${RUNTIME_IMAGE:-node:24-bookworm-slim}
  restart: unless-stopped
  # The engine keeps standard output for ever unless it is told otherwise.
  logging:
    driver: json-file
    options: { max-size: 16m, max-file: "3" }

x-environment: &environment
  TZ: ${TZ:-UTC}
  VIETER_ADDRESS: http://server:8000
  # The server makes this file at its first start.
  VIETER_API_KEY_FILE: /key/api_key
  VIETER_LOG_LEVEL: INFO

x-builder: &builder
  <<: *vieter
  # The socket's group differs from host to host, and whoever has the socket is root there anyway.
  user: root
  environment:
    <<: *environment
    VIETER_BASE_IMAGE: ${VIETER_BASE_IMAGE:-archlinux:base-devel}
    VIETER_MAX_CONCURRENT_BUILDS: ${VIETER_MAX_CONCURRENT_BUILDS:-1}
    VIETER_QUEUE_URL: ${VIETER_QUEUE_URL:-}
    VIETER_HEALTH_PORT: "8001"
  healthcheck:
    test: [CMD, vieter-health, "8001"]
    interval: 10s
    timeout: 5s
    start_period: 30s
  # shutdown_grace (60 s), then up to 20 s to cancel builds and send their logs.
  stop_grace_period: 90s

services:
  server:
    <<: *vieter
    command: server
    environment:
      <<: *environment
      VIETER_BUILD_NEW_TARGETS: "true"
    ports:
      - ${SERVER_PORT:-8000}:8000
    volumes:
      - server:/data
      - key:/key
    cap_drop: [ALL]
    security_opt: [no-new-privileges]
    healthcheck:
      test: [CMD, vieter-health, "8000"]
      interval: 10s
      timeout: 5s
      start_period: 60s
    stop_grace_period: 15s

  cron:
    <<: *builder
    command: cron
    # Its name in the status and the metrics, which would otherwise change with each container.
    hostname: cron
    volumes:
      - cron:/data
      - key:/key:ro
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
    depends_on:
      server: { condition: service_healthy }

  # One for each engine. To build more at once, raise VIETER_MAX_CONCURRENT_BUILDS.
  worker:
    <<: *builder
    profiles: [workers]
    command: worker
    volumes:
      - worker:/data
      - key:/key:ro
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
    depends_on:
      server: { condition: service_healthy }
      queue: { condition: service_healthy }

  # It keeps nothing on disk: the daemon puts its jobs back after a restart.
  queue:
    profiles: [workers]
    image: ${REDIS_IMAGE:-redis:7-alpine}
    user: nobody
    command:
      - sh
      - -c
      - exec redis-server --save '' --requirepass "$${REDISCLI_AUTH:?Set QUEUE_PASSWORD in .env}"
    environment:
      REDISCLI_AUTH: ${QUEUE_PASSWORD:-}
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 10s
      timeout: 5s

volumes:
  server:
  cron:
  worker:
  key:
