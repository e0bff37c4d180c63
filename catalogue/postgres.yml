# PostgreSQL, from handel's catalogue.

image: postgres:17.5-alpine
environment:
  POSTGRES_DB: app
  POSTGRES_USER: app
  POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
ports:
  - "127.0.0.1:5432:5432"
volumes:
  - postgres-data:/var/lib/postgresql/data
# Over TCP, since the server that sets up a new database listens on a socket only.
healthcheck:
  test: [CMD, pg_isready, -h, 127.0.0.1, -U, app, -d, app]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 30s
x-catalogue:
  summary: PostgreSQL 17
  secrets: [POSTGRES_PASSWORD]
  offers:
    app:
      DATABASE_URL: postgresql://app:${POSTGRES_PASSWORD}@postgres:5432/app
    adminer:
      ADMINER_DEFAULT_SERVER: postgres
