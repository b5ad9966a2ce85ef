# indexmill on Airflow's CeleryExecutor. See docs/cluster.md.
#
#   make .env
#   docker compose up --build --detach
#
# `make test-cluster` runs the commands, settings and health checks below as plain processes.
name: indexmill

x-health: &health
  interval: 60s
  timeout: 60s
  retries: 3
  start_period: 120s

x-quick-health: &quick-health
  interval: 5s
  timeout: 10s
  retries: 12

# Docker keeps a container's output for ever unless it is told otherwise.
x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "5"}

x-postgres: &postgres
  image: postgres:15
  restart: unless-stopped
  logging: *logging
  expose: ["5432"]
  healthcheck:
    <<: *quick-health
    # Over TCP: while the image sets a database up, a temporary server answers on the socket.
    test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432"]

x-airflow: &airflow
  build:
    context: .
    args:
      UID: ${INDEXMILL_UID:?run make .env}
  init: true
  restart: unless-stopped
  logging: *logging
  volumes:
    # Under SELinux, z labels the folder so that several containers may share it.
    - ${INDEXMILL_WORKSPACE:?run make .env}:/workspace:z
    # Shared, so that a task's log outlives its worker and no worker needs a log server.
    - logs:/var/log/airflow
  depends_on: &migrated
    migrate: {condition: service_completed_successfully}
  # For your own connections and variables. What is set below comes before it.
  env_file: .env
  environment: &environment
    # People's passwords are for `migrate` alone.
    INDEXMILL_PASSWORDS: ""
    INDEXMILL_HOME: /workspace
    INDEXMILL_CATALOG_URL: postgresql://indexmill:${CATALOG_DB_PASSWORD:?run make .env}@catalog-db:5432/indexmill
    INDEXMILL_INBOX_SETTLE_SECONDS: ${INDEXMILL_INBOX_SETTLE_SECONDS:-}
    INDEXMILL_RETRY_SECONDS: ${INDEXMILL_RETRY_SECONDS:-}
    INDEXMILL_NOTIFY_EMAIL: ${INDEXMILL_NOTIFY_EMAIL:-}
    INDEXMILL_NOTIFY_WEBHOOK: ${INDEXMILL_NOTIFY_WEBHOOK:-}
    AIRFLOW_CONN_SMTP_DEFAULT: ${AIRFLOW_CONN_SMTP_DEFAULT:-}
    AIRFLOW_HOME: /var/lib/airflow
    AIRFLOW__CORE__EXECUTOR: CeleryExecutor
    AIRFLOW__CORE__DAGS_FOLDER: /opt/indexmill/dags
    AIRFLOW__CORE__PLUGINS_FOLDER: /opt/indexmill/plugins
    AIRFLOW__CORE__LOAD_EXAMPLES: "false"
    AIRFLOW__CORE__AUTH_MANAGER: ${AIRFLOW__CORE__AUTH_MANAGER:-airflow.providers.fab.auth_manager.fab_auth_manager.FabAuthManager}
    AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?run make .env}
    AIRFLOW__API__BASE_URL: ${AIRFLOW__API__BASE_URL:-http://127.0.0.1:${INDEXMILL_PORT:-8080}}
    AIRFLOW__API__SECRET_KEY: ${API_SECRET:?run make .env}
    AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?run make .env}
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://airflow:${AIRFLOW_DB_PASSWORD:?run make .env}@airflow-db:5432/airflow
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN_ASYNC: postgresql+psycopg_async://airflow:${AIRFLOW_DB_PASSWORD:?run make .env}@airflow-db:5432/airflow
    AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg://airflow:${AIRFLOW_DB_PASSWORD:?run make .env}@airflow-db:5432/airflow
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?run make .env}@redis:6379/0
    AIRFLOW__CELERY__WORKER_CONCURRENCY: ${INDEXMILL_WORKER_SLOTS:-2}
    AIRFLOW__LOGGING__BASE_LOG_FOLDER: /var/log/airflow
    # A dead worker's task is retried after one minute of silence, not five.
    AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT: "60"
    # Calculations fill every core, and Airflow's defaults take a slow answer for a failure.
    AIRFLOW__CELERY__OPERATION_TIMEOUT: "30"
    AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT: "30"
    AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT: "120"
    AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT: "180"
    AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL: "60"

services:
  # Airflow's own state, which can be rebuilt.
  airflow-db:
    <<: *postgres
    environment:
      POSTGRES_USER: airflow
      POSTGRES_DB: airflow
      POSTGRES_PASSWORD: ${AIRFLOW_DB_PASSWORD:?run make .env}
    volumes: ["airflow-db:/var/lib/postgresql/data"]

  # The catalog and the ledger, which cannot: back this up with the workspace.
  catalog-db:
    <<: *postgres
    environment:
      POSTGRES_USER: indexmill
      POSTGRES_DB: indexmill
      POSTGRES_PASSWORD: ${CATALOG_DB_PASSWORD:?run make .env}
    volumes: ["catalog-db:/var/lib/postgresql/data"]

  redis:
    image: redis:7.0
    restart: unless-stopped
    logging: *logging
    command:
      - redis-server
      - --bind
      - 0.0.0.0
      - --port
      - "6379"
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --requirepass
      - ${REDIS_PASSWORD:?run make .env}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run make .env}
    expose: ["6379"]
    volumes: ["redis:/data"]
    healthcheck:
      <<: *quick-health
      test: [CMD-SHELL, redis-cli -h 127.0.0.1 -p 6379 ping | grep PONG]

  migrate:
    <<: *airflow
    command: [sh, -c, airflow db migrate && python /opt/indexmill/cluster/accounts.py]
    environment:
      <<: *environment
      INDEXMILL_USERS: ${INDEXMILL_USERS:?run make .env}
      INDEXMILL_PASSWORDS: ${INDEXMILL_PASSWORDS:?run make .env}
    restart: "no"
    depends_on:
      airflow-db: {condition: service_healthy}
      catalog-db: {condition: service_healthy}
      redis: {condition: service_healthy}

  api-server:
    <<: *airflow
    command: [airflow, api-server, --host, 0.0.0.0, --port, "8080", --proxy-headers]
    environment:
      <<: *environment
      # A proxy on the host reaches the container from Docker's own network.
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1,172.16.0.0/12,192.168.0.0/16}
    expose: ["8080"]
    ports: ["127.0.0.1:${INDEXMILL_PORT:-8080}:8080"]
    healthcheck:
      <<: *health
      interval: 10s
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8080/api/v2/monitor/health")

  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --local, --job-type, SchedulerJob]

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --local, --job-type, DagProcessorJob]

  # Waits for files, so that no worker has to, and raises the deadline alerts.
  triggerer:
    <<: *airflow
    command: [airflow, triggerer, --skip-serve-logs]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --local, --job-type, TriggererJob]

  worker:
    <<: *airflow
    command:
      - sh
      - -ec
      # Workers go straight to the API server, which serves their API under the base URL's path too.
      - |
        address=$${AIRFLOW__API__BASE_URL#*://}
        path=$${address#"$${address%%/*}"}
        export AIRFLOW__CORE__EXECUTION_API_SERVER_URL="http://api-server:8080$${path%/}/execution/"
        exec python -m indexmill.orchestration.warm_start celery worker --skip-serve-logs --celery-hostname "$$HOSTNAME"
    deploy:
      replicas: ${INDEXMILL_WORKERS:-2}
    # A worker that is told to stop finishes its tasks first.
    stop_grace_period: 5m
    depends_on:
      <<: *migrated
      api-server: {condition: service_healthy}
    healthcheck:
      <<: *health
      test:
        - CMD-SHELL
        - CELERY_BROKER_URL="$$AIRFLOW__CELERY__BROKER_URL" celery inspect ping --timeout 10 --destination "celery@$$HOSTNAME"

volumes:
  airflow-db:
  catalog-db:
  redis:
  logs:
