image: registry.example.com/shop/payments:2.0.0
# The same host port as orders, so handel moves it.
ports:
  - "127.0.0.1:8080:8080"
depends_on: [postgres]
