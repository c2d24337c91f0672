# One image for every service of docker-compose.yml.
FROM python:3.11-slim

WORKDIR /build
COPY pyproject.toml constraints.txt README.md LICENSE dagster.yaml workspace.yaml ./
COPY sql sql
COPY phm_platform phm_platform
RUN pip install --no-cache-dir --constraint constraints.txt '.[cluster]' \
    && useradd --create-home --uid 1000 phm \
    && install --directory --owner phm /data

WORKDIR /app
COPY workspace.yaml ./
USER phm
ENV PHM_HOME=/data \
    DAGSTER_HOME=/data/dagster \
    DAGSTER_DISABLE_TELEMETRY=1 \
    NUMBA_CACHE_DIR=/home/phm/.cache/numba \
    OPENBLAS_NUM_THREADS=1
CMD ["phm", "--help"]
