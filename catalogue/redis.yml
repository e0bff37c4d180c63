# Redis, from handel's catalogue.

image: redis:7.4.4-alpine
command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?put it in .env}"]
environment:
  REDISCLI_AUTH: ${REDIS_PASSWORD}
ports:
  - "127.0.0.1:6379:6379"
volumes:
  - redis-data:/data
healthcheck:
  test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 10s
x-catalogue:
  summary: Redis 7.4
  secrets: [REDIS_PASSWORD]
  offers:
    app:
      REDIS_URL: redis://:${REDIS_PASSWORD}@redis:6379
