# One broker and the service, reachable from this machine only. See docs/operating.md.
name: sirenflow

services:
  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: /opt/kafka/bin/kafka-broker-api-versions.sh --bootstrap-server localhost:19092
      interval: 30s
      timeout: 20s
      start_period: 60s

  sirenflow:
    build: {context: .., dockerfile: docker/Dockerfile}
    restart: unless-stopped
    init: true
    stop_grace_period: 30s
    cap_drop: [ALL]
    depends_on:
      kafka: {condition: service_healthy}
    command:
      - run
      - /city/${SIRENFLOW_SCENARIO:-scenario.toml}
      - --state=/state
      - --kafka=kafka:19092
      - --board=0.0.0.0:8700
      - --monitor=0.0.0.0:8701
    environment:
      SIRENFLOW_BOARD_TOKEN: ${SIRENFLOW_BOARD_TOKEN:?set it to a secret of 16 characters or more}
    ports: ["127.0.0.1:8700:8700", "127.0.0.1:8701:8701"]
    volumes:
      - ${SIRENFLOW_CITY:?set it to the full path of the scenario's folder}:/city:ro
      - state:/state
      - cache:/cache
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as u; u.urlopen('http://127.0.0.1:8701/healthz', timeout=5)
      interval: 15s
      start_period: 3m

volumes:
  kafka:
  state:
  cache:
