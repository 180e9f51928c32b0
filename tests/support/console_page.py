"""Working the console's page in a browser."""

from contextlib import contextmanager

from playwright.sync_api import expect

from benchmarks.support.terminal_bench import wait_until

PATIENCE_MS = 120_000


@contextmanager
def open_page(browser, served, width=1200, height=660, bad_inputs=0):
    """Fails on any script error, broken content policy or request to another host."""
    complaints = []
    with browser.new_context(viewport={"width": width, "height": height}, has_touch=True) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: complaints.append(error.error))
        context.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        context.on("request", lambda sent: served.host in sent.url or complaints.append(sent.url))
        page = context.new_page()
        page.goto(served.url)
        expect(page.locator("#link")).to_have_text("● Live")
        yield page
    complaints = [str(line) for line in complaints if "409 (Conflict)" not in str(line)]
    assert ["status of 422" in line for line in complaints] == [True] * bad_inputs, complaints


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def start(page, plan):
    page.get_by_role("tab", name="Plan").click()
    page.select_option("#plan-choice", plan)
    press(page, "Start…")
    press(page, "Yes, start")


def open_link(page, name):
    with page.context.expect_page() as opened:
        page.get_by_role("link", name=name).first.click()
    return opened.value


def expect_passed(page, outcome="#outcome"):
    expect(page.locator(f"{outcome}:visible a")).to_be_visible()
    assert "Passed" in page.inner_text(outcome)


def wait_in(page, condition):
    wait_until(lambda: (page.wait_for_timeout(50), condition())[1], PATIENCE_MS / 1000)


def ink(page, canvas):
    """How many of a canvas's pixels are coloured, as only traces and their names are."""
    script = """canvas => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const differs = (red, at) => [1, 2].some((other) => Math.abs(red - data[at + other]) > 50);
        const coloured = (red, at) => at % 4 === 0 && data[at + 3] > 200 && differs(red, at);
        return data.filter(coloured).length;
    }"""
    return page.locator(canvas).evaluate(script)
