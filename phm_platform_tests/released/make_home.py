"""Makes ``home.tar.xz``: a small home, on invented data, as the release 146ce45 leaves it.

    python -m phm_platform_tests.released.make_home CHECKOUT_OF_THE_RELEASE

A home records where it and its files were, so it is made under ``/srv``, and then removed. The
archive leaves out the report and Dagster's history, and its settings name no webhook.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd

from phm_platform_tests.invented import flight, reports, save
from phm_platform_tests.released import ARCHIVE

HOME, FILES = Path("/srv/fleet"), Path("/srv/deliveries")
CRACK_FLAGS = "--geometry-factor 1 --stress-range-mpa 80 --load-ratio 0.1"
SETTINGS = "[report]\nafter_run = false\n[storage]\ngrace_period_s = 0\n"


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        print("Announced:", self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.send_response(200)
        self.end_headers()


def write_deliveries(folder):
    for day in range(4):
        save(flight("G-AAAA", day), folder / "flights" / f"a{day}.csv")
    save(flight("G-AAAA", 1), folder / "flights" / "export_77.parquet")
    (folder / "flights" / "broken.csv").write_text("nothing,of\nany,use\n")
    save(reports(), folder / "reports.csv")
    (folder / "events.csv").write_text("engine,date,event\nE3,2025-04-10 20:00,wash\n")
    signals = np.random.default_rng(0).normal([20, 60], 0.2, (1200, 2)).round(2)
    signals[900:940, 0] += 5
    for name, rows in [("healthy", signals[:700]), ("new", signals[700:])]:
        save(pd.DataFrame(rows, columns=["flow", "temp"]), folder / f"{name}.csv")
    length_mm = np.arange(12, 30)
    cycles = (3e6 * (12**-0.5 - length_mm**-0.5)).round()
    save(pd.DataFrame({"Cycles": cycles, "Crack length (mm)": length_mm}), folder / "crack.csv")


def fill_home(release, port):
    def phm(*arguments):
        command = [sys.executable, "-m", "phm_platform", *map(str, arguments), "--home", HOME]
        done = subprocess.run(
            command, cwd=release, env=os.environ | {"PYTHONPATH": release}, stdout=subprocess.PIPE
        )
        assert done.returncode in (0, 3), arguments
        return done.stdout.decode()

    hook = f'[automation]\nwebhook_url = "http://127.0.0.1:{port}/"\n'
    (HOME / "phm.toml").write_text(SETTINGS + hook)
    phm("add", "snapshots", FILES / "reports.csv")
    phm("add", "events", FILES / "events.csv")
    phm("add", "telemetry", FILES / "healthy.csv", "--source", "pump", "--healthy")
    phm("add", "telemetry", FILES / "new.csv", "--source", "pump")
    phm("add", "cracks", FILES / "crack.csv", *CRACK_FLAGS.split())
    phm("run", FILES / "flights")
    phm("review", "engine", "E1", "--verdict", "hot section", "--author", "line")
    for engine_id, cycle in [("E2", 50), ("G-AAAA-1", 3)]:
        phm("review", "engine", engine_id, "--cycle", cycle, "--verdict=healthy", "--author=shop")
    event = phm("sql", "SELECT min(event_id) FROM telemetry_events", "--format", "csv").split()[1]
    phm("review", "telemetry", event, "--verdict", "anomaly", "--author", "line")
    phm("run")
    (HOME / "phm.toml").write_text(SETTINGS)


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    HOME.mkdir()
    FILES.mkdir()
    try:
        write_deliveries(FILES)
        with HTTPServer(("127.0.0.1", 0), Hook) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            fill_home(sys.argv[1], server.server_port)
            server.shutdown()
        with tarfile.open(ARCHIVE, "w:xz") as archive:
            for name in ("phm.toml", "phm.duckdb", "published", "store"):
                archive.add(HOME / name, name, filter=anonymous)
    finally:
        shutil.rmtree(HOME)
        shutil.rmtree(FILES)
