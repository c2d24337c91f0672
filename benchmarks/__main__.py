"""``python -m benchmarks`` runs every benchmark, each in its own process, and prints its tables."""

import os
import subprocess
import sys
from pathlib import Path

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

failed = []
for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
    print(f"## benchmarks.{path.stem}\n", flush=True)
    command = [sys.executable, "-m", f"benchmarks.{path.stem}"]
    if subprocess.run(command, env=os.environ | ONE_THREAD).returncode:
        failed.append(path.stem)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
