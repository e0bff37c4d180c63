# Adminer, from handel's catalogue.
# For the catalogue's databases, pick the system and log in as app, with the password from .env.

image: adminer:5.3.0
ports:
  - "127.0.0.1:8082:8080"
healthcheck:
  test: [CMD, php, -r, "exit(fsockopen('127.0.0.1', 8080) ? 0 : 1);"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 5s
x-catalogue:
  summary: Adminer 5, a web page for SQL databases
  takes: adminer
