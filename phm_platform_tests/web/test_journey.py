"""A new user, from an empty home to a closed alert, in a real browser."""

import tomllib

from phm_platform_tests import invented
from phm_platform_tests.web.serving import drag, drawn, finished, serving

SETTINGS = """\
# Agreed with the shop.
[[limits]]
name = "EGT redline"  # from the manual
channel = "egt_degc"
above = 650
"""
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    const options = { dataTransfer, bubbles: true };
    document.querySelector("#drop").dispatchEvent(new DragEvent("drop", options));
}"""
NAME = "<img src=x onerror=alert(1)>.csv"


def press_tab_until(tab, selector):
    for _ in range(40):
        tab.keyboard.press("Tab")
        if tab.evaluate("(wanted) => document.activeElement.matches(wanted)", selector):
            return
    raise AssertionError(f"the keyboard does not reach {selector}")


def test_from_an_empty_home_to_a_closed_alert(phm, browser):
    phm.configure(SETTINGS)
    with serving(phm.folder) as workbench, workbench.page(browser) as tab:
        assert tab.url == f"{workbench.origin}/files"
        drawn(tab)
        tab.evaluate(DROP, [NAME, invented.flight("N1", 0).to_csv(index=False)])
        tab.wait_for_url("**/files/*")
        assert tab.inner_text("h1") == NAME
        assert "0 to 9,000 ft" in tab.inner_text(".channels")
        assert not phm.home.working_database.exists()
        tab.click("text=Add it and run")
        finished(tab)

        tab.fill("[aria-label='Unit of ALT']", "m")
        tab.click("text=Save the corrections")
        finished(tab)
        saved = phm.home.settings_file.read_text()
        assert saved.startswith(SETTINGS) and tomllib.loads(saved)["input"] == {
            "units": {"ALT": "m"}
        }
        assert phm.rows("SELECT round(max(altitude_ft)) FROM samples") == [(29528,)]

        tab.click("td a")
        assert tab.inner_text("h1").startswith("Flight")
        tab.click("text=Explore its channels")
        drag(tab, 0.08, 0.16)
        tab.wait_for_url("**from=*")
        drawn(tab)
        bookmark, times = tab.url, "Array.from(document.querySelector('.plot')._fullData[0].x)"
        seconds = tab.evaluate(times)
        assert seconds == list(range(int(seconds[0]), int(seconds[-1]) + 1))
        assert 40 < seconds[0] < 70 and 90 < seconds[-1] < 130
        tab.goto(bookmark)
        drawn(tab)
        assert tab.evaluate(times) == seconds

        tab.check("[value=likes]")
        drag(tab, 0.1, 0.8)
        tab.wait_for_url("**/likes?*")
        drawn(tab)
        assert "N1-2" in tab.inner_text("tbody tr") and "This stretch" in tab.text_content(
            ".legend"
        )

        tab.goto(f"{workbench.origin}/alerts")
        drawn(tab)
        press_tab_until(tab, "[name=words]")
        tab.keyboard.type("N1-1 EGT redline\n")
        tab.wait_for_url("**words=N1-1*")
        drawn(tab)
        assert tab.locator("tbody tr").count() == 1
        press_tab_until(tab, "td a")
        tab.keyboard.press("Enter")
        tab.wait_for_url("**/alerts/A-*")
        drawn(tab)
        assert "EGT redline" in tab.text_content(".legend")
        for name, text in [
            ("author", "line"),
            ("note", "<script>alert(1)</script>"),
            ("verdict", "probe"),
        ]:
            press_tab_until(tab, f"[name={name}]")
            tab.keyboard.type(text)
        press_tab_until(tab, "[value=close]")
        tab.keyboard.press("Enter")
        finished(tab)
        assert "<script>alert(1)</script>" in tab.inner_text("tbody tr")

    assert phm.rows(
        "SELECT engine_id, state, author, verdict FROM alerts JOIN alert_log USING (alert_id) "
        "WHERE action = 'closed'"
    ) == [("N1-1", "closed", "line", "probe")]
