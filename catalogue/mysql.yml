# MySQL, from handel's catalogue.

image: mysql:8.4.5
environment:
  MYSQL_DATABASE: app
  MYSQL_USER: app
  MYSQL_PASSWORD: ${MYSQL_PASSWORD:?put it in .env}
  MYSQL_ROOT_PASSWORD: ${MYSQL_ROOT_PASSWORD:?put it in .env}
ports:
  - "127.0.0.1:3306:3306"
volumes:
  - mysql-data:/var/lib/mysql
# Over TCP, since the server that sets up a new database listens on a socket only.
# A refused login counts as an answer, so ping needs no password.
healthcheck:
  test: [CMD, mysqladmin, ping, -h, 127.0.0.1]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 1m
x-catalogue:
  summary: MySQL 8.4
  secrets: [MYSQL_PASSWORD, MYSQL_ROOT_PASSWORD]
  offers:
    app:
      DATABASE_URL: mysql://app:${MYSQL_PASSWORD}@mysql:3306/app
    adminer:
      ADMINER_DEFAULT_SERVER: mysql
