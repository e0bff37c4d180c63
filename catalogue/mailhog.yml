# MailHog, from handel's catalogue.
# It keeps mail in memory, and its image exists for amd64 only.

image: mailhog/mailhog:v1.0.1
platform: linux/amd64
ports:
  - "127.0.0.1:1025:1025"
  - "127.0.0.1:8025:8025"
healthcheck:
  test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8025/"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 5s
x-catalogue:
  summary: MailHog, which catches mail and shows it on port 8025
  offers:
    app:
      SMTP_URL: smtp://mailhog:1025
