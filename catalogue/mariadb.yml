# MariaDB, from handel's catalogue.

image: mariadb:11.4.7
environment:
  MARIADB_DATABASE: app
  MARIADB_USER: app
  MARIADB_PASSWORD: ${MARIADB_PASSWORD:?put it in .env}
  MARIADB_ROOT_PASSWORD: ${MARIADB_ROOT_PASSWORD:?put it in .env}
ports:
  - "127.0.0.1:3307:3306"
volumes:
  - mariadb-data:/var/lib/mysql
healthcheck:
  test: [CMD, healthcheck.sh, --connect, --innodb_initialized]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 1m
x-catalogue:
  summary: MariaDB 11.4
  secrets: [MARIADB_PASSWORD, MARIADB_ROOT_PASSWORD]
  offers:
    app:
      DATABASE_URL: mysql://app:${MARIADB_PASSWORD}@mariadb:3306/app
    adminer:
      ADMINER_DEFAULT_SERVER: mariadb
