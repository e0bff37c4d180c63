image: registry.example.com/shop/storefront:3.1.0
ports:
  - "127.0.0.1:3000:3000"
environment:
  ORDERS_URL: http://orders:8080
depends_on: [orders]
