"""`phm ui`, in a real browser."""

import json
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import dagster as dg
import pytest
from playwright.sync_api import expect

from phm_platform.pipeline.orchestration.instance import is_of_command, open_instance
from phm_platform_tests.homes import TINY_FLEET
from phm_platform_tests.processes import BIN, free_port, is_listening, running, wait_until

PATIENCE_MS = 120_000


def code_version(site, asset):
    node = f'assetNodeOrError(assetKey: {{path: ["{asset}"]}})'
    query = f"{{ {node} {{ ... on AssetNode {{ opVersion }} }} }}"
    body, kind = json.dumps({"query": query}).encode(), {"Content-Type": "application/json"}
    with urlopen(Request(f"{site}/graphql", body, kind)) as answer:
        return json.load(answer)["data"]["assetNodeOrError"].get("opVersion")


def assert_a_commands_run_can_be_executed_again(browser, site, instance):
    first = instance.get_runs()[-1]
    assert is_of_command(first)
    page = browser.new_page()
    page.goto(f"{site}/runs/{first.run_id}")
    page.get_by_role("button", name="Re-execute all").click(timeout=PATIENCE_MS)
    again = dg.RunsFilter(tags={"dagster/parent_run_id": first.run_id})
    wait_until(lambda: instance.get_runs(again), "the second launch")
    page.close()
    wait_until(lambda: instance.get_runs(again)[0].is_finished, "its end", interval_s=1)
    assert instance.get_runs(again)[0].is_success


def test_the_ui_shows_what_the_command_filled_and_its_runs_are_published(
    tiny_copy, browser, tmp_path
):
    new = TINY_FLEET.flight(0, 4).write(tmp_path)
    tiny_copy.configure("[automation]\npoll_interval_s = 2")
    tiny_copy("add", "flights", new)
    port = wait_until(lambda: not is_listening((free := free_port()) + 1) and free, "two ports")
    site = f"http://127.0.0.1:{port}"
    page = browser.new_page(viewport={"width": 1600, "height": 900})
    page.set_default_timeout(PATIENCE_MS)
    requested = []
    page.on("request", lambda request: requested.append(request.url))

    with running([BIN / "phm", "ui", "--home", tiny_copy.folder, "--port", port]) as process:
        wait_until(lambda: is_listening(port), "the UI")
        page.goto(f"{site}/assets/segments?view=lineage")
        for neighbour in ("resampled_samples", "phases"):
            expect(page.get_by_text(neighbour).first).to_be_attached(timeout=PATIENCE_MS)

        page.goto(f"{site}/assets/raw_samples?view=partitions&partition={new.stem}")
        for count in ("Materialized (6)", "Missing (1)"):
            expect(page.get_by_text(count)).to_be_visible(timeout=PATIENCE_MS)
        page.get_by_role("button", name="Materialize").first.click()
        page.get_by_role("button", name="Launch 1 run").click()
        with open_instance(tiny_copy.home) as instance:
            launched = dg.RunsFilter(job_name="__ASSET_JOB")
            wait_until(lambda: instance.get_runs(launched), "the launch")
            page.close()

            query = "FROM flight_scores WHERE flight_id = ?"
            wait_until(lambda: tiny_copy.rows(query, new.stem), "publishing", interval_s=1)
            assert [run.is_success for run in instance.get_runs(launched)] == [True]
            assert_a_commands_run_can_be_executed_again(browser, site, instance)

        former = code_version(site, "phases")
        tiny_copy.configure("[automation]\npoll_interval_s = 2\n[phases]\nthreshold_pct = 30")
        wait_until(
            lambda: code_version(site, "phases") not in (former, None), "the reload", interval_s=2
        )
        assert "--port" in tiny_copy("ui", "--port", port, status=1).err
        with pytest.raises(HTTPError, match="401"):
            urlopen(f"http://127.0.0.1:{port + 1}/")
        process.terminate()
        process.wait(timeout=60)
        wait_until(lambda: not is_listening(port + 1), "the workbench's end")
    assert all(url.startswith((site, "data:", "blob:")) for url in requested)
