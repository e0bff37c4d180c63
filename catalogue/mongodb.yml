# MongoDB, from handel's catalogue.

image: mongo:8.0.10
environment:
  MONGO_INITDB_ROOT_USERNAME: app
  MONGO_INITDB_ROOT_PASSWORD: ${MONGODB_PASSWORD:?put it in .env}
ports:
  - "127.0.0.1:27017:27017"
volumes:
  - mongodb-data:/data/db
  - mongodb-config:/data/configdb
# By host name, since the server that sets up a new database listens on loopback only.
# HOME is the data folder, where mongosh would leave its logs.
healthcheck:
  test: [CMD-SHELL, 'HOME=/tmp mongosh --quiet --host "$$(hostname)" --eval "db.adminCommand({ping: 1})"']
  interval: 5s
  timeout: 10s
  retries: 12
  start_period: 30s
x-catalogue:
  summary: MongoDB 8.0
  secrets: [MONGODB_PASSWORD]
  offers:
    app:
      MONGODB_URL: mongodb://app:${MONGODB_PASSWORD}@mongodb:27017/app?authSource=admin
