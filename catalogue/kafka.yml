# Kafka on one node, without ZooKeeper, from handel's catalogue.
# Kafka tells its clients which port to use. If 9092 is taken, set KAFKA_PORT in .env.

image: apache/kafka:3.9.1
environment:
  KAFKA_NODE_ID: "1"
  KAFKA_PROCESS_ROLES: broker,controller
  KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://:9093
  KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:${KAFKA_PORT:-9092}
  KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
  KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
  KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
  KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
  KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
  KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
  KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
  KAFKA_LOG_DIRS: /var/lib/kafka/data
ports:
  - "127.0.0.1:${KAFKA_PORT:-9092}:9092"
volumes:
  - kafka-data:/var/lib/kafka/data
healthcheck:
  test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "localhost:19092"]
  interval: 15s
  timeout: 15s
  retries: 12
  start_period: 1m
x-catalogue:
  summary: Apache Kafka 3.9
  offers:
    app:
      KAFKA_BROKERS: kafka:19092
