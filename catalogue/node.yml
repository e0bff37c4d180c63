# Node.js, from handel's catalogue.
# Change the command to suit your app, and have that listen on 0.0.0.0 and $PORT.

image: node:22.17.0-alpine
working_dir: /app
# --no-save, so that root does not write package-lock.json into your project.
command: [sh, -c, "npm install --no-save && exec npm start"]
environment:
  PORT: "3000"
ports:
  - "127.0.0.1:3000:3000"
volumes:
  - .:/app
  # Native modules built for the host would not run here.
  - node-modules:/app/node_modules
healthcheck:
  test: [CMD, nc, -z, 127.0.0.1, "3000"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 2m
x-handel:
  version: fixed
x-catalogue:
  summary: Your app on Node.js 22, started with npm start
  takes: app
  folders: [node_modules]
