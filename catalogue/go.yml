# Go, from handel's catalogue.
# Change the command to suit your app, and have that listen on 0.0.0.0 and $PORT.

image: golang:1.24.4-alpine
working_dir: /app
command: [go, run, .]
environment:
  PORT: "8080"
  # Otherwise the image refuses a go.mod that asks for a newer Go.
  GOTOOLCHAIN: auto
ports:
  - "127.0.0.1:8081:8080"
volumes:
  - .:/app
  - go-modules:/go/pkg/mod
  - go-build:/root/.cache/go-build
healthcheck:
  test: [CMD, nc, -z, 127.0.0.1, "8080"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 2m
x-handel:
  version: fixed
x-catalogue:
  summary: Your app on Go 1.24, started with go run
  takes: app
