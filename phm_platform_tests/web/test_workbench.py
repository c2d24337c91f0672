"""The workbench on one home. The tests that change it come last."""

import csv
import io
import re
from html import unescape

import pytest

from phm_platform.pipeline.runner.homes import home_lock
from phm_platform.web.guard import local_path
from phm_platform.web.visits import address
from phm_platform_tests.processes import wait_until
from phm_platform_tests.web.serving import HOSTILE, drag, drawn, finished, serving

RUN = {"back": "/activity"}


def files_of(home):
    return {path: path.stat().st_mtime_ns for path in home.rglob("*") if path.is_file()}


@pytest.mark.parametrize("path", ["/", "/alerts", "/assets/report.js", "/tables/alerts.csv"])
@pytest.mark.parametrize("cookie", ["", "phm_token_{port}=wrong", "phm_token_{port}=é"])
def test_nothing_is_served_without_the_token(served, path, cookie):
    assert served.request(f"{path}?token=no", Cookie=cookie.format(port=served.port)).status == 401


def test_the_token_moves_from_the_address_to_a_cookie(served):
    answer = served.request(f"/alerts?state=all&token={served.token}", Cookie="")
    assert (answer.status, answer.headers["location"]) == (303, "/alerts?state=all")
    assert {"HttpOnly", "SameSite=strict"} <= set(answer.headers["set-cookie"].split("; "))
    policy = served.request("/alerts").headers["content-security-policy"]
    assert "default-src 'self'" in policy and "frame-ancestors 'none'" in policy


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://elsewhere.invalid"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
        ({"Host": "elsewhere.invalid"}, 400),
        ({"Host": "127.0.0.1.elsewhere.invalid"}, 400),
        ({"Host": "localhost:80@elsewhere.invalid"}, 400),
        ({"Cookie": ""}, 401),
    ],
)
def test_another_origin_or_host_name_is_refused(served, headers, status):
    before = files_of(served.phm.folder)
    assert served.request("/activity/run", RUN, **headers).status == status
    assert served.request("/files?name=a.csv", b"a,b", **headers).status == status
    assert files_of(served.phm.folder) == before


@pytest.mark.parametrize("target", ["//a.invalid", "/\\a.invalid", "http://a.invalid", "/\t/a", ""])
def test_a_form_leads_back_to_this_server_only(target):
    assert local_path(target) == "/"


def test_every_link_leads_to_a_page_and_none_changes_anything(served):
    before, seen, waiting = files_of(served.phm.folder), set(), ["/"]
    while waiting:
        if (path := waiting.pop()) in seen:
            continue
        seen.add(path)
        answer = served.request(path)
        assert answer.status == 200, (path, answer.text)
        if path.endswith((".csv", ".css")):
            continue
        assert "<script>alert" not in answer.text and "<img" not in answer.text
        for href in re.findall(r'href="(?!data:|#)([^"#]+)', answer.text):
            waiting.append("/" + unescape(href).lstrip("./"))
    assert {path.split("?")[0].split("/")[1] for path in seen} >= {"engines", "explore", "files"}
    assert sum("/explore/" in path for path in seen) >= 7
    assert served.request("/activity/run").status == 404
    assert files_of(served.phm.folder) == before


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/tables/alerts;SELECT%201.csv", 404),
        ("/tables/added_snapshots.csv", 404),
        ("/files/..", 404),
        ("/assets/../phm.toml", 404),
        ("/explore/engine?id=%27+OR+1%3D1+--", 404),
        ("/explore/likes?id=x&from=nan", 400),
    ],
)
def test_a_wrong_address_gets_a_page_that_says_so(served, path, status):
    answer = served.request(path)
    assert answer.status == status and "<h1>" in answer.text


def test_a_table_downloads_as_csv(served, browser):
    rows = list(csv.DictReader(io.StringIO(served.request("/tables/engine_cycles.csv").text)))
    assert len(rows) == 550 and rows[0]["engine_id"] == HOSTILE
    with served.page(browser) as tab:
        tab.goto(f"{served.origin}/alerts?origin=trend")
        with tab.expect_download() as download:
            tab.click("text=Download CSV")
        text = download.value.path().read_text(encoding="utf-8-sig")
    assert HOSTILE in [row["Engine or source"] for row in csv.DictReader(io.StringIO(text))]


def test_an_upload_cannot_choose_its_path_or_pass_the_limit(served):
    for name in ["../../phm.toml", "/etc/x/../y.csv", "..\\..\\z.csv"]:
        folder = served.phm.folder / served.upload(name, "a,b").replace("/files", "uploads")
        assert [file.name for file in folder.iterdir()] == [re.split(r"[/\\]", name)[-1]]
        assert served.request(f"/files/{folder.name}/discard", {}).status == 303
    settings = served.phm.home.settings_file.read_text()
    served.phm.configure("[input]\nmax_file_mb = 0.001")
    before = files_of(served.phm.folder)
    assert served.request("/files?name=..", b"a,b").status == 400
    for body in (b"x" * 1001, iter([b"x" * 600] * 2)):
        answer = served.request("/files?name=big.csv", body)
        assert answer.status == 413 and "big.csv is larger than input.max_file_mb" in answer.text
    assert files_of(served.phm.folder) == before
    served.phm.configure(settings)


def test_a_wrong_correction_is_refused_and_saves_nothing(served):
    before, page = served.phm.home.settings_file.read_text(), served.upload("a.csv", "EGT\n1")
    line = {"channel": "EGT", "read_as": "", "place": "", "was_read_as": ":", "was_unit": ""}
    answer = served.request(f"{page}/correct", line | {"unit": "warmth"})
    assert answer.status == 400 and "is not a known unit" in answer.text
    assert served.phm.home.settings_file.read_text() == before


def test_no_page_is_wider_than_a_phone(served, browser):
    [(alert_id,)] = served.phm.rows("SELECT min(alert_id) FROM alerts WHERE origin = 'trend'")
    pages = ["/alerts", f"/alerts/{alert_id}", "/files", "/tables", "/activity"]
    with served.page(browser, width=375) as tab:
        for path in [*pages, address("/explore/engine", id=HOSTILE)]:
            tab.goto(served.origin + path)
            drawn(tab)
            assert tab.evaluate("document.documentElement.scrollWidth") <= 375, path


def test_answers_wait_for_a_run_outlive_the_server_and_reach_the_models(served, browser):
    phm = served.phm
    [(alert_id,)] = phm.rows("SELECT alert_id FROM alerts WHERE engine_id = ?", HOSTILE)
    [(event_id,)] = phm.rows("SELECT arg_max(event_id, peak_score) FROM telemetry_events")
    with home_lock(phm.home):
        with serving(phm.folder) as other, other.page(browser) as tab:
            tab.goto(other.origin + address("/explore/engine", id="E2"))
            tab.check("[value=verdict]")
            drag(tab, 0.3, 0.5)
            tab.wait_for_selector("#verdict [name=verdict]:focus")
            tab.keyboard.type("healthy")
            tab.fill("#verdict [name=author]", "line")
            tab.click("text=Give the verdict")
            tab.wait_for_selector("#progress")
            tab.goto(other.origin + address("/explore/telemetry-event", id=event_id))
            drawn(tab)
            assert "Expected" in tab.text_content(".legend")
            tab.click("text=A false alarm")
            wash = {"id": "E3", "kind": "wash", "at": "2025-04-20T12:00", "note": "after repair"}
            closing = {"answer": "close", "author": "shop", "verdict": "hot section"}
            assert other.request("/explore/engine/event", wash).status == 303
            for _ in range(2):
                assert other.request(f"/alerts/{alert_id}", closing).status == 303
            assert "Closed" in other.request(f"/alerts/{alert_id}").text
            wait_until(lambda: "Waiting for another run" in other.request("/").text, "the worker")
        assert phm.rows("FROM engine_reviews") == []

    with serving(phm.folder) as again, again.page(browser) as tab:
        again.settle()
        tab.goto(again.origin + address("/explore/telemetry", source="pump"))
        assert f"Alert {alert_id} is closed" in tab.inner_text("[role=alert]")
        assert re.search(r"[1-9] events? went and 0 came", tab.inner_text("main"))
        tab.click("text=Dismiss")
        tab.click("text=Take it back")
        finished(tab)
    [(_, cycle, healthy), (engine_id, _, fault)] = phm.rows(
        "SELECT engine_id, cycle, verdict FROM engine_reviews ORDER BY review"
    )
    assert (healthy, engine_id, fault) == ("healthy", HOSTILE, "hot section") and 45 < cycle < 65
    assert phm.rows("SELECT engine_id, kind, cycle FROM events") == [("E3", "wash", 52)]
    assert phm.rows("SELECT count(*) FROM telemetry_events WHERE event_id = ?", event_id) == [(1,)]
