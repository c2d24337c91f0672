# The Dagster instance. Each new home gets a copy, as dagster/dagster.yaml.

telemetry:
  enabled: false

nux:
  enabled: false

# A home has one writer at a time, so further runs would only wait.
concurrency:
  runs:
    max_concurrent_runs: 1
