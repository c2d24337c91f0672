# The Dagster instance. Each new home gets a copy, as dagster/dagster.yaml.

telemetry:
  enabled: false

nux:
  enabled: false

# Capturing output would start helper processes for each run, and hide the progress bars.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Runs are pruned by the platform, and the ticks of sensors and schedules here.
retention:
  sensor:
    purge_after_days: {skipped: 1, failure: 30, success: 30}
  schedule:
    purge_after_days: 30

# A home has one writer at a time, so further runs would only wait.
concurrency:
  runs:
    max_concurrent_runs: 1
