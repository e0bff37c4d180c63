# PHP with Apache, from handel's catalogue.
# Drivers such as pdo_mysql need a Dockerfile that runs docker-php-ext-install.

image: php:8.4.8-apache
ports:
  - "127.0.0.1:8080:80"
volumes:
  - ./public:/var/www/html
  - .:/var/www
healthcheck:
  test: [CMD, php, -r, "exit(fsockopen('127.0.0.1', 80) ? 0 : 1);"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 10s
x-handel:
  version: fixed
x-catalogue:
  summary: Your app on PHP 8.4 and Apache, served from ./public
  takes: app
