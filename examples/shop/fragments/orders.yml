image: registry.example.com/shop/orders:1.0.0
ports:
  - "127.0.0.1:8080:8080"
environment:
  DATABASE_URL: postgresql://shop:${POSTGRES_PASSWORD:-shop}@postgres/shop
  API_VERSION: 1.10
depends_on:
  postgres:
    condition: service_healthy
  redis:
    condition: service_started
