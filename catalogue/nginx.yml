# Nginx, from handel's catalogue.
# It serves the folder ./public.

image: nginx:1.28.0-alpine
ports:
  - "127.0.0.1:8088:80"
volumes:
  - ./public:/usr/share/nginx/html:ro
healthcheck:
  test: [CMD, nc, -z, 127.0.0.1, "80"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 5s
x-catalogue:
  summary: Nginx 1.28, serving ./public
  folders: [public]
