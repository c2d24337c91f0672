# The Dagster instance. Each new home gets a copy, as dagster/dagster.yaml.

telemetry:
  enabled: false

nux:
  enabled: false

# Capturing output would start helper processes for each run, and hide the progress bars.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# A home has one writer at a time, so further runs would only wait.
concurrency:
  runs:
    max_concurrent_runs: 1
