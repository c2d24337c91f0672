import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from phm_platform.pipeline.orchestration.notifications import announce_alarms, announce_failure
from phm_platform.settings import Settings
from phm_platform_tests.processes import free_port


@pytest.fixture
def receiver():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.messages.append(body | {"path": self.path})
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages, server.status = [], 200
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("refusal", [500, 302])
def test_an_alarm_is_announced_until_it_gets_through_and_then_no_more(results, receiver, refusal):
    results.alarms((150, 199))
    settings = Settings(automation={"webhook_url": receiver.url})
    for receiver.status in (refusal, 200, 200):
        announce_alarms(results.store, settings)
    results.fly({"E1": range(-10, 200), "E2": range(200)})
    results.alarms((148, 199))
    announce_alarms(results.store, settings)
    assert [message["event"] for message in receiver.messages] == ["alarms"] * 2
    [alarm] = receiver.messages[1]["alarms"]
    assert (alarm["engine_id"], alarm["cycle"], alarm["diagnosis"]) == ("E1", 151, "Egt is up.")


def test_each_address_gets_each_alert_once_whatever_becomes_of_the_others(
    results, receiver, caplog
):
    results.breaches((10, 940))
    dead = f"json://user:secret@127.0.0.1:{free_port()}/"
    live = f"json://127.0.0.1:{receiver.server_port}/apprise"
    settings = Settings(
        automation={"webhook_url": receiver.url}, alerts={"notify": [dead, "secret", live]}
    )
    for _ in range(2):
        announce_alarms(results.store, settings)
    hook, other = receiver.messages
    assert (hook["event"], other["path"]) == ("alerts", "/apprise")
    assert other["message"] == hook["text"] and "Engine E1 (2025-01-11): Redline" in hook["text"]
    assert caplog.text.count("Address 1 of alerts.notify did not get") == 2
    assert "does not understand" in caplog.text and "secret" not in caplog.text
    announce_failure(results.store.home, settings, "The disk is full.")
    assert receiver.messages[-1]["message"] == "A run failed. The disk is full."


def test_a_failed_run_is_announced(phm, receiver):
    phm.configure(f'[automation]\nretries = 0\nwebhook_url = "{receiver.url}"')
    phm("run", "--scheduler", f"tcp://127.0.0.1:{free_port()}", status=1)
    [message] = receiver.messages
    assert message["event"] == "run_failed" and "Cannot reach" in message["text"]
