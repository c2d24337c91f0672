"""A real `phm serve`, and the two ways in which tests speak to it."""

import http.client
import json
import re
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import urlencode

from phm_platform_tests.processes import running, wait_until

PATIENCE_MS = 240_000
HOSTILE = "<script>alert(1)</script><img src=x onerror=alert(2)>\"'"


class Workbench:
    def __init__(self, first_line):
        self.address = re.search(r"http://\S+", first_line)[0]
        port, self.token = re.fullmatch(
            r"http://127.0.0.1:(\d+)/\?token=(.+)", self.address
        ).groups()
        self.port, self.origin = int(port), f"http://127.0.0.1:{port}"
        self.cookie = (
            self.request(f"/?token={self.token}", Cookie="").headers["set-cookie"].split(";")[0]
        )

    def request(self, path, body=None, **headers):
        """A GET; or a POST of a form's fields, or of bytes. It follows no redirection."""
        if isinstance(body, dict):
            body = urlencode(body, doseq=True)
        headers = {"Cookie": getattr(self, "cookie", "")} | {
            name.replace("_", "-"): value for name, value in headers.items()
        }
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_MS / 1000)
        connection.request("GET" if body is None else "POST", path, body, headers)
        with connection.getresponse() as answer:
            text = answer.read().decode()
        connection.close()
        return SimpleNamespace(status=answer.status, headers=answer.headers, text=text)

    def upload(self, name, text):
        """Drop a file, and give the address of its page."""
        return json.loads(self.request(f"/files?{urlencode({'name': name})}", text.encode()).text)[
            "page"
        ]

    def settle(self):
        wait_until(lambda: '"is_busy":false' in self.request("/activity.json").text, "the queue")

    @contextmanager
    def page(self, browser, width=1280):
        """A tab that has opened the printed address, and must meet no error and no dialog."""
        tab, faults = browser.new_page(viewport={"width": width, "height": 1000}), []
        tab.set_default_timeout(PATIENCE_MS)
        tab.on("pageerror", faults.append)
        tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        tab.on("console", lambda line: line.type == "error" and faults.append(line.text))
        tab.on(
            "request",
            lambda sent: (
                sent.url.startswith((self.origin, "blob:", "data:")) or faults.append(sent.url)
            ),
        )
        tab.goto(self.address)
        yield tab
        tab.close()
        assert faults == []


@contextmanager
def serving(folder):
    command = [sys.executable, "-m", "phm_platform", "serve", "--port", "0", "--home", folder]
    with running(command, stdout=subprocess.PIPE, text=True) as server, server.stdout:
        yield Workbench(server.stdout.readline())


def drawn(tab):
    tab.wait_for_selector('body[aria-busy="false"]')


def finished(tab):
    """Wait until what was just asked for is done, and the page has reloaded itself."""
    tab.wait_for_selector("#progress")
    tab.wait_for_selector('body[aria-busy="false"]:not(:has(#progress))')
    assert tab.locator("[role=alert]").all_inner_texts() == []


def drag(tab, start, end):
    """Drag over the first panel of the figure, from one share of its width to another."""
    tab.wait_for_selector("#explorer[data-ready]")
    area = tab.locator(".nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    y = box["y"] + box["height"] / 2
    tab.mouse.move(box["x"] + start * box["width"], y)
    tab.mouse.down()
    tab.mouse.move(box["x"] + end * box["width"], y, steps=4)
    tab.mouse.up()
