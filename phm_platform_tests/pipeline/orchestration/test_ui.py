"""`phm ui`, in a real browser."""

import dagster as dg
from playwright.sync_api import expect

from phm_platform.pipeline.orchestration.instance import open_instance
from phm_platform_tests.homes import TINY_FLEET
from phm_platform_tests.processes import BIN, free_port, is_listening, running, wait_until

PATIENCE_MS = 120_000


def test_the_ui_shows_what_the_command_filled_and_its_runs_are_published(
    tiny_copy, browser, tmp_path
):
    new = TINY_FLEET.flight(0, 4).write(tmp_path)
    tiny_copy.configure("[automation]\npoll_interval_s = 2")
    tiny_copy("add", "flights", new)
    port = free_port()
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
        assert "--port" in tiny_copy("ui", "--port", port, status=1).err
        process.terminate()
        process.wait(timeout=60)
    assert all(url.startswith((site, "data:", "blob:")) for url in requested)
