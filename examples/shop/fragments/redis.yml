image: redis:7.4.4-alpine
