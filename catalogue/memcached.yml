# Memcached, from handel's catalogue.

image: memcached:1.6.38-alpine
ports:
  - "127.0.0.1:11211:11211"
healthcheck:
  test: [CMD, nc, -z, 127.0.0.1, "11211"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 5s
x-catalogue:
  summary: Memcached 1.6
  offers:
    app:
      MEMCACHED_SERVERS: memcached:11211
