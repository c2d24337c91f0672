"""A real, headless Chromium for the tests of pages."""

import shutil

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


# While Playwright is up, its event loop runs in this thread and upsets Dagster's and Dask's.
@pytest.fixture(scope="module")
def browser():
    """Playwright's handle on the Chromium found on PATH, which makes no request of its own."""
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip("no browser: install Chromium and put it on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield launched
        launched.close()
