import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from phm_platform.pipeline.orchestration.webhook import announce_alarms
from phm_platform.settings import Settings
from phm_platform.warehouse.store import Store
from phm_platform_tests.processes import free_port


@pytest.fixture
def receiver():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages, server.status = [], 200
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_an_alarm_is_announced_until_it_gets_through_and_then_no_more(tiny_copy, receiver):
    store = Store(tiny_copy.home)
    store.execute("UPDATE engine_health SET alarm = engine_id = 'SIM01-1' AND cycle >= 2")
    settings = Settings(automation={"webhook_url": receiver.url})
    for receiver.status in (500, 200, 200):
        announce_alarms(store, settings)
    assert len(receiver.messages) == 2
    [alarm] = receiver.messages[1]["alarms"]
    assert (alarm["engine_id"], alarm["cycle"]) == ("SIM01-1", 2)


def test_a_failed_run_is_announced(phm, receiver):
    phm.configure(f'[automation]\nwebhook_url = "{receiver.url}"')
    phm("run", "--scheduler", f"tcp://127.0.0.1:{free_port()}", status=1)
    [message] = receiver.messages
    assert message["event"] == "run_failed" and "Cannot reach" in message["text"]
