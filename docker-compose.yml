# A live emulation: `docker compose up`, then open the map at the address in the orchestrator's log
# and Grafana at http://127.0.0.1:3000. docs/docker.md lists the variables.
# For sleeping 802.15.4 motes, set MOTECACHE_SCENARIO=mote.toml.

x-motecache: &motecache
  image: ${MOTECACHE_IMAGE:-motecache:local}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: json-file
    options: {max-size: 1m, max-file: "2"}

x-node: &node
  <<: *motecache
  environment:
    MOTECACHE_CREDENTIALS_FILE: /credentials/join.json
    MOTECACHE_BIND: 0.0.0.0
    MOTECACHE_HTTP_PORT: "9100"
  volumes: ["credentials:/credentials:ro"]
  depends_on:
    orchestrator: {condition: service_healthy}
  healthcheck:
    test: [CMD, motecache-node, --health-check]
    # Infrequent, because starting a check costs Docker far more CPU than a node uses.
    interval: ${MOTECACHE_HEALTH_INTERVAL:-5m}
    # Until the first success, Docker Engine 27 and later check every 5 s. `start_interval` would
    # do that from 25 on, but Compose refuses it on older engines.
    start_period: 2m
    timeout: 30s
    retries: 1

services:
  orchestrator:
    <<: *motecache
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args: [BUILDER_IMAGE]
    command:
      - motecache
      - serve
      - --set=topology.nodes=${MOTECACHE_NODES:-100}
      - --set=topology.sink=centre
    working_dir: /scenarios
    environment:
      MOTECACHE_SCENARIO: ${MOTECACHE_SCENARIO:-live.toml}
      MOTECACHE_PROTOCOL: ${MOTECACHE_PROTOCOL:-}
      MOTECACHE_SEED: ${MOTECACHE_SEED:-}
      MOTECACHE_SET: ${MOTECACHE_SET:-}
      MOTECACHE_SPEED: ${MOTECACHE_SPEED:-}
      MOTECACHE_TOKEN: ${MOTECACHE_TOKEN:-}
      MOTECACHE_LISTEN: 0.0.0.0:8080
      MOTECACHE_JOIN_ADDRESS: 0.0.0.0:7400
      MOTECACHE_CREDENTIALS_FILE: /credentials/join.json
    volumes:
      - credentials:/credentials
      - ./deploy/scenarios:/scenarios:ro
    ports: ["127.0.0.1:${MOTECACHE_PORT:-8080}:8080"]
    healthcheck:
      test: [CMD, motecache, serve, --health-check]
      interval: 10s
      timeout: 30s
      start_period: 1m

  node:
    <<: *node
    command: [motecache-node, --rejoin]
    deploy:
      replicas: ${MOTECACHE_NODES:-100}

  sink:
    <<: *node
    command: [motecache-sink, --rejoin]

  datacenter:
    <<: *node
    command: [motecache-datacenter, --rejoin]
    deploy:
      replicas: ${MOTECACHE_DATACENTERS:-2}

  prometheus:
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.5}
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.size=2GB
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    logging: *logging
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
      start_period: 1m

  grafana:
    image: ${GRAFANA_IMAGE:-grafana/grafana:11.6.16}
    env_file: [deploy/grafana/settings.env]
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/motecache.yml:ro
      - ./deploy/grafana/provider.yml:/etc/grafana/provisioning/dashboards/motecache.yml:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    logging: *logging
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      start_period: 2m

volumes:
  credentials:
  prometheus:
