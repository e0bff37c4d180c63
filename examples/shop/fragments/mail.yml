image: mailhog/mailhog:v1.0.1
ports:
  - "127.0.0.1:8025:8025"
