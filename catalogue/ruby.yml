# Ruby, from handel's catalogue.
# Change the command to suit your app, and have that listen on 0.0.0.0 and $PORT.

image: ruby:3.4.4
working_dir: /app
# Needs a config.ru, and a Gemfile with rackup and a server such as puma.
command: [sh, -c, "bundle install && exec bundle exec rackup --host 0.0.0.0 --port $$PORT"]
environment:
  PORT: "9292"
ports:
  - "127.0.0.1:9292:9292"
volumes:
  - .:/app
  - ruby-gems:/usr/local/bundle
healthcheck:
  test: [CMD, ruby, -rsocket, -e, "TCPSocket.new('127.0.0.1', 9292)"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 2m
x-handel:
  version: fixed
x-catalogue:
  summary: Your app on Ruby 3.4, started with rackup
  takes: app
