# Elasticsearch on one node, without TLS, from handel's catalogue.

image: elasticsearch:8.18.2
environment:
  discovery.type: single-node
  xpack.security.enabled: "true"
  xpack.security.http.ssl.enabled: "false"
  ELASTIC_PASSWORD: ${ELASTIC_PASSWORD:?put it in .env}
  ES_JAVA_OPTS: -Xms512m -Xmx512m
ports:
  - "127.0.0.1:9200:9200"
volumes:
  - elasticsearch-data:/usr/share/elasticsearch/data
healthcheck:
  test:
    [
      CMD-SHELL,
      'curl -fs -u "elastic:$$ELASTIC_PASSWORD" "http://127.0.0.1:9200/_cluster/health?wait_for_status=yellow&timeout=3s"',
    ]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 2m
x-catalogue:
  summary: Elasticsearch 8
  secrets: [ELASTIC_PASSWORD]
  offers:
    app:
      ELASTICSEARCH_URL: http://elastic:${ELASTIC_PASSWORD}@elasticsearch:9200
