template-folder-path: ./fragments

scenarios:
  data: [postgres, redis]
  backend: [orders, payments]
  shop: [backend, storefront, mail]

defaults:
  scenario: shop

port-range: 8200-8299

reference:
  url: ${SHOP_VERSIONS:-http://127.0.0.1:8099}/versions-{env}.json
  env-mappings:
    prod: production
  poll: 1s

compose:
  name: shop
