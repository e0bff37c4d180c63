image: postgres:17.5-alpine
environment:
  POSTGRES_USER: shop
  POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-shop}
volumes:
  - postgres-data:/var/lib/postgresql/data
healthcheck:
  test: [CMD, pg_isready, -h, 127.0.0.1, -U, shop]
  interval: 5s
x-handel:
  version: fixed
