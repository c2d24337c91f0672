# The platform on a Dask cluster, with Dagster's history in PostgreSQL. See docs/operations.md.
#
#   PHM_HOME=/srv/fleet PHM_POSTGRES_PASSWORD=... docker compose up --scale worker=4
#
# Neither the Dagster UI nor Dask has a login: only the UI is published, and only on loopback.
# The workbench's address, with its token, is in `docker compose logs workbench`.

x-service: &service
  build: .
  init: true
  restart: unless-stopped
  # The same path inside and out, since the views of phm.duckdb name their files absolutely.
  volumes:
    - "${PHM_HOME:?Set PHM_HOME to the absolute path of the home}:${PHM_HOME}"

# The web server cancels a run through a socket that the daemon's code server makes under /tmp.
x-with-sockets: &with-sockets
  - "${PHM_HOME}:${PHM_HOME}"
  - sockets:/tmp

x-dagster-environment: &dagster-environment
  PHM_HOME: "${PHM_HOME}"
  DAGSTER_HOME: "${PHM_HOME}/dagster"
  PHM_DAGSTER_URL: http://127.0.0.1:3000
  PHM_WORKBENCH_URL: http://127.0.0.1:3001/
  PHM_SCHEDULER: tcp://scheduler:8786
  PHM_POSTGRES_HOST: postgres
  PHM_POSTGRES_PORT: "5432"
  PHM_POSTGRES_DB: dagster
  PHM_POSTGRES_USER: dagster
  PHM_POSTGRES_PASSWORD: "${PHM_POSTGRES_PASSWORD:?Choose a password for PostgreSQL}"

x-after-init: &after-init
  init:
    condition: service_completed_successfully
  scheduler:
    condition: service_healthy

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    user: postgres
    environment:
      POSTGRES_DB: dagster
      POSTGRES_USER: dagster
      POSTGRES_PASSWORD: "${PHM_POSTGRES_PASSWORD:?Choose a password for PostgreSQL}"
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, dagster]
      interval: 5s
      retries: 12

  init:
    <<: *service
    restart: "no"
    command: [phm, init, --postgres]
    environment: *dagster-environment
    depends_on:
      postgres:
        condition: service_healthy

  webserver:
    <<: *service
    command: [dagster-webserver, --host, 0.0.0.0, --port, "3000", --workspace, workspace.yaml]
    volumes: *with-sockets
    environment: *dagster-environment
    depends_on: *after-init
    ports:
      - 127.0.0.1:3000:3000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:3000/server_info")
      start_period: 60s

  workbench:
    <<: *service
    command: [phm, serve, --bind, 0.0.0.0, --port, "3001"]
    environment: *dagster-environment
    depends_on: *after-init
    ports:
      - 127.0.0.1:3001:3001
    healthcheck:
      test: [CMD, python, -c, 'import socket; socket.create_connection(("127.0.0.1", 3001), 3)']
      start_period: 30s

  daemon:
    <<: *service
    command: [dagster-daemon, run, --workspace, workspace.yaml]
    volumes: *with-sockets
    environment: *dagster-environment
    depends_on: *after-init
    healthcheck:
      test: [CMD, dagster-daemon, liveness-check]
      interval: 60s
      start_period: 120s

  scheduler:
    <<: *service
    command: [dask, scheduler, --host, scheduler, --port, "8786", --no-dashboard]
    healthcheck:
      test: [CMD, python, -c, 'import socket; socket.create_connection(("scheduler", 8786), 3)']
      interval: 10s
      start_period: 20s

  worker:
    <<: *service
    command:
      [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --worker-port, "8790", --no-dashboard]
    depends_on:
      scheduler:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import socket as s; s.create_connection((s.gethostname(), 8790), 3)"]
      start_period: 30s

volumes:
  postgres:
  sockets:
