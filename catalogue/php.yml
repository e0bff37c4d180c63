# PHP with Apache, from handel's catalogue.
# Drivers such as pdo_mysql need a Dockerfile that runs docker-php-ext-install.

image: php:8.4.8-apache
working_dir: /var/www
# Serves ./public, with the rest of the project one folder up. Frameworks route with mod_rewrite.
command:
  - sh
  - -c
  - |
    set -e
    sed -i 's,/var/www/html,/var/www/public,' /etc/apache2/sites-available/000-default.conf
    a2enmod -q rewrite
    exec apache2-foreground
ports:
  - "127.0.0.1:8080:80"
volumes:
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
  folders: [public]
