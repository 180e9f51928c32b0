"""The page in a real Chromium, against the simulator's own account of the motor."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from benchmarks.support.console import PATIENT_INTERLOCKS, serve_quick_bench
from benchmarks.support.quick_bench import dwell, quick_bench, runup
from benchmarks.support.terminal_bench import wait_until
from rig.bench.file import Bench
from rig.user_files import validate_table
from rotorbench.catalog import load_bench
from sequences.operator import Prompt
from sequences.steps.balancing.instructions import change_prompt, resume_prompt
from tests.support.console_page import (
    expect_passed,
    ink,
    open_link,
    open_page,
    press,
    start,
    wait_in,
)
from tests.support.linear_rotor import play, setup_of

MARKUP = "<img src=x onerror=alert(1)>"
OUT_OF_REACH = """() => [...document.querySelectorAll("#stop, #prompt button")].filter((button) => {
    const { left, right, top, bottom } = button.getBoundingClientRect();
    const corners = [[left + 5, top + 5], [right - 5, bottom - 5]];
    return !corners.every((corner) => button.contains(document.elementFromPoint(...corner)));
}).map((button) => button.textContent)"""


def by_mouse(page):
    return lambda: (page.hover("#jog-forward"), page.mouse.down()), page.mouse.up


def number_in(page, selector):
    text = page.inner_text(selector)
    return float(text) if text.isdigit() else float("nan")


@pytest.fixture(scope="class")
def running(browser, tmp_path_factory):
    with serve_quick_bench(tmp_path_factory.mktemp("console")) as served:
        yield served


@pytest.fixture
def served(running):
    yield running
    running.settle()


@pytest.fixture
def page(browser, served):
    wait_until(lambda: served.parts.control.holder is None)
    with open_page(browser, served) as page:
        yield page


def jog(page, served, down, up):
    """Hold until the motor turns. A starved browser lets go by itself, and is then pressed again."""
    page.get_by_role("tab", name="Jog").click()
    button = page.locator("#jog-forward")

    def turning_or_let_go():
        turning = served.controller.supervisor.running and served.truth("speed_rpm") > 100
        return turning or not button.get_attribute("aria-pressed")

    for _ in range(20):
        expect(button).to_be_enabled()
        down()
        wait_in(page, turning_or_let_go)
        if button.get_attribute("aria-pressed"):
            return
        up()
    pytest.fail("the motor never turned")


def longest_prompts():
    setup, words = setup_of(), "This sentence is as long as those of a warning often are. " * 4
    job, moves, _ = play(setup)
    points = [{"name": f"point-{number}", "hits": 0} for number in range(60)]
    refused = {"point": "point-1", "accepted": False, "reason": words}
    hammer = {"points": points, "averages": 5, "point": "point-1", "hit": 1, "last_hit": refused}
    plain = ("confirm", "hang", "remount", "isolate", "mount", "single-deck", "bump", "knob", "stop-motor")
    return {
        "correct": change_prompt(setup, job, moves[2], [words] * 4),
        "go on": resume_prompt(setup, job, [words] * 2),
        "hit": Prompt(words, "strike", ("rearm", "undo", "skip", "finish"), details=hammer),
        "last hit": Prompt(words, "hits-done", ("finish", "undo"), details=hammer),
        "fields": Prompt(words, fields={f"Reading {number}": "" for number in range(20)}),
        **{f"{kind} done": Prompt(words * 5, kind) for kind in plain},
        "All clear": Prompt(words * 5, "clear", ()),
        "I see it": Prompt(words * 5, "standstill", ()),
    }


def heavy_side_drawn_deg(page):
    """Clockwise from the top: where the red lies, about the middle of the green."""
    script = """canvas => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const middle = (red, green) => {
            const places = [];
            for (let at = 0; at < data.length; at += 4) {
                if (data[at + red] - data[at + green] > 25) places.push(at / 4);
            }
            const mean = (of) => places.reduce((sum, place) => sum + of(place), 0) / places.length;
            return [mean((place) => place % canvas.width), mean((place) => Math.floor(place / canvas.width))];
        };
        const [[x, y], [middleX, middleY]] = [middle(0, 1), middle(1, 0)];
        return (Math.atan2(x - middleX, middleY - y) * 180 / Math.PI + 360) % 360;
    }"""
    return page.locator("#unbalance").evaluate(script)


def use_the_stored_runs(page):
    page.get_by_role("tab", name="Runs").click()
    page.get_by_label("Find a run").fill("coupling")
    expect(page.locator("#run-list > li")).to_have_count(1)
    expect(page.locator("#run-list")).to_contain_text(MARKUP)
    press(page, "Download…")
    press(page, "CSV")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the CSV file").click()
    assert "P1X" in download.value.path().read_text(encoding="utf-8-sig").partition("\n")[0]
    page.get_by_label("Find a run").fill("")
    for row in range(2):
        page.locator("#run-list input").nth(row).check()
    press(page, "Compare 2 runs")
    expect(open_link(page, "Open the comparison").locator("h1")).to_have_text("Comparison")


class TestPlainRotor:
    """These share one console."""

    def test_the_start_confirmation_warns_of_a_defeated_protection(self, page, served):
        plan = served.add_plan("warned.toml", dwell(900))
        page.get_by_role("tab", name="Jog").click()
        page.get_by_role("tab", name="Plan").click()
        page.select_option("#plan-choice", plan)
        press(page, "Start…")
        expect(page.locator("#start-warnings")).to_be_visible()
        expect(page.locator("#start-warnings")).to_contain_text("interlocks.tach.delay_s is 10 s")
        expect(page.locator("#confirm-start")).to_be_in_viewport()
        press(page, "Cancel")

    def test_a_plan_runs_to_its_report(self, page, served):
        start(page, served.add_plan("ask.toml", {"type": "prompt", "text": MARKUP}, dwell(600)))
        expect(page.locator("#prompt")).to_contain_text(MARKUP)
        page.keyboard.press("Escape")
        expect(page.locator("#outcome")).to_contain_text("Aborted")

        page.get_by_role("textbox", name="Operator").fill(MARKUP)
        page.get_by_label("Notes").fill("new coupling")
        start(page, served.add_plan("sweep.toml", runup(1500, 400), dwell(1500)))
        wait_in(page, lambda: served.truth("speed_rpm") > 500)
        press(page, "Pause")
        expect(page.locator("#state")).to_contain_text("paused")
        wait_in(page, lambda: abs(served.truth("speed_rpm") - number_in(page, "#speed")) < 5)
        assert all(ink(page, plot) > 200 for plot in ("#orbits", "#waveforms", "#spectrum"))
        early = ink(page, "#bode")
        press(page, "Resume")
        expect_passed(page)
        assert ink(page, "#bode") > early

        report = open_link(page, "Open the report")
        report.wait_for_selector("body[data-drawn]")
        for text in (MARKUP, "new coupling"):
            expect(report.locator("#summary")).to_contain_text(text)
        report.close()
        use_the_stored_runs(page)

    def test_jog_stops_however_the_hold_ends(self, page, served):
        touch = page.context.new_cdp_session(page)

        def finger(kind):
            box = page.locator("#jog-forward").bounding_box()
            points = [{"x": box["x"] + 20, "y": box["y"] + 20}] * (kind == "touchStart")
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        mouse = by_mouse(page)
        key = (lambda: page.keyboard.down("f"), lambda: page.keyboard.up("f"))
        tap = (lambda: finger("touchStart"), lambda: finger("touchEnd"))
        hide = "Object.defineProperty(document, 'hidden', { value: true })"
        for (down, up), interruption in [
            (mouse, None),
            (key, None),
            (tap, None),
            (mouse, lambda: page.mouse.move(5, 5)),
            (key, lambda: page.evaluate("dispatchEvent(new Event('blur'))")),
            (mouse, lambda: page.evaluate(hide)),
        ]:
            jog(page, served, down, up)
            (interruption or up)()
            wait_in(page, lambda: not served.truth("drive_running"))
            assert served.controller.state.value == "jogging"
            if interruption:
                up()

    def test_a_watched_speed_is_changed_and_read_with_cursors(self, page, served, monkeypatch):
        monkeypatch.setattr("rotorbench.console.watch.PRESENCE_S", 60)  # the browser may be starved
        spectrum, touch = page.locator("#spectrum"), page.context.new_cdp_session(page)
        page.get_by_role("tab", name="Watch").click()
        page.get_by_label("Serial number").fill(MARKUP)
        page.fill("#watch-speed", "600")
        press(page, "Run at this speed…")
        expect(page.locator("#watch-question")).to_contain_text(MARKUP)
        press(page, "Yes, run")
        page.fill("#watch-speed", "1500")
        press(page, "Go to 1500 rpm")
        expect(page.locator("#activity")).to_contain_text("holding 1500 rpm")

        box = spectrum.bounding_box()

        def at(share):
            return {"x": box["x"] + 44 + share * (box["width"] - 54), "y": box["y"] + 30}

        def band_hz():
            return next(iter(served.parts.feed.viewers)).look.band_hz

        page.touchscreen.tap(**at(27 / 200))
        expect(spectrum).to_have_attribute("aria-description", re.compile(r"^2[45]\.\d Hz · (1\.0|0\.99)"))
        for kind, shares in (("touchStart", (0.4, 0.6)), ("touchMove", (0.3, 0.7)), ("touchEnd", ())):
            fingers = [{**at(share), "id": finger} for finger, share in enumerate(shares)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        wait_in(page, lambda: band_hz() == pytest.approx((50, 150), abs=3))
        page.mouse.move(**at(0.2))
        page.mouse.down()
        page.mouse.move(**at(0.4))
        page.mouse.up()
        wait_in(page, lambda: band_hz() == pytest.approx((70, 90), abs=3))
        press(page, "Spectrum: undo zoom and cursors")
        for view in ("Waterfall", "Trend"):
            press(page, view)
            wait_in(page, lambda view=view: ink(page, f"#{view.lower()}") > 200)
        wait_in(page, lambda: next(iter(served.parts.feed.viewers)).look.plots == {"vectors"})
        run = served.controller.run
        press(page, "Run down and report")
        expect_passed(page, "#watch-outcome")
        assert run.closed.result().serial == MARKUP

    def test_stop_and_the_buttons_of_every_prompt_are_in_view_on_a_tablet(self, page, served):
        prompts, hidden = served.parts.desk.prompts, {}
        for name, prompt in longest_prompts().items():
            prompts.show(replace(prompt, choices=(*prompt.choices, name)))
            page.get_by_role("button", name=name).wait_for()
            for size in ({"width": 1024, "height": 768}, {"width": 768, "height": 1024}):
                page.set_viewport_size(size)
                hidden[name, size["width"]] = page.evaluate(OUT_OF_REACH)
        prompts.show(None)
        assert {place: buttons for place, buttons in hidden.items() if buttons} == {}

    def test_the_page_is_not_live_before_its_buttons_work(self, page):
        held = []
        page.route("**/api/bench", lambda route: held.append(route))
        page.reload()
        wait_in(page, lambda: held)
        page.wait_for_timeout(500)
        assert "Live" not in page.inner_text("#link")
        held[0].continue_()
        expect(page.locator("#link")).to_have_text("● Live")
        page.get_by_role("tab", name="Jog").click()
        assert page.is_visible("#jog-forward")

    def test_closing_the_tab_while_jogging_stops_the_motor_and_frees_control(self, page, served):
        jog(page, served, *by_mouse(page))
        page.close()
        served.wait_for_state("finished")
        assert served.truth("speed_rpm") == 0 and served.parts.control.holder is None

    def test_a_trip_shows_its_cause_and_resets_only_once_that_has_gone(self, page, served):
        start(page, served.add_plan("long.toml", dwell(600, 600)))
        wait_in(page, lambda: served.truth("speed_rpm") > 400)
        page.get_by_role("tab", name="Simulator").click()
        press(page, "guard-open")
        expect(page.locator("#trip")).to_contain_text(
            re.compile("Trip: guard.*Close the guard.*at rest", re.S)
        )
        expect(page.locator("#interlocks [data-state=open]")).to_have_text("✕guard")
        starts = len(served.truth_events("run-frame"))
        press(page, "Reset")
        expect(page.locator("#toast")).to_contain_text("the guard is open")
        page.locator("#faults [aria-pressed=true]").click()
        expect(page.locator("#interlock-count")).not_to_contain_text("open")
        press(page, "Reset")
        expect(page.locator("#state")).to_contain_text("idle")
        expect(page.locator("#trip")).to_be_hidden()
        assert len(served.truth_events("run-frame")) == starts and served.truth("speed_rpm") == 0

    def test_a_watcher_on_a_tablet_sees_all_and_can_stop(self, browser, page, served):
        start(page, served.add_plan("long.toml", dwell(600, 600)))
        with open_page(browser, served, 768, 1024) as tablet:
            expect(tablet.locator("#control-holder")).to_contain_text("Watching")
            expect(tablet.locator("#pause")).to_be_disabled()
            expect(tablet.locator("#plan-choice")).to_have_value("long.toml")
            for size in ({"width": 1024, "height": 768}, {"width": 768, "height": 1024}):
                tablet.set_viewport_size(size)
                for part in ("#state", "#speed", "#setpoint", "#stop", "#reset", "#bars", "#interlocks"):
                    expect(tablet.locator(part)).to_be_in_viewport(ratio=0.99)
            wait_in(page, lambda: served.truth("speed_rpm") > 400)
            tablet.tap("#stop")
            served.wait_for_state("finished")
        assert served.truth_events("stop-frame")[-1]["kind"] == "ramp", "one tap must be one stop"

    def test_stale_data_and_a_lost_connection_are_shown(self, page, served, monkeypatch):
        with monkeypatch.context() as frozen:
            frozen.setattr(served.parts.feed, "_make_frame", lambda: None)
            expect(page.locator("#stale")).to_contain_text("Stale data")
            expect(page.locator("#state")).to_have_text("unknown")
            assert number_in(page, "#speed") != 0
            expect(page.locator("#stale")).to_contain_text("Connection lost")
        expect(page.locator("#stale")).to_be_hidden()
        expect(page.locator("#control-holder")).to_contain_text("You have control")


def test_a_guided_balancing_job_done_by_hand_removes_the_unbalance(browser, tmp_path):
    """The test is the student: it reads each instruction, and fits the weights in the simulator's panel."""
    table = load_bench("balancer").as_table()
    table["interlocks"].update(PATIENT_INTERLOCKS)
    table["limits"].update(standstill_s=0.5, coast_time_s=10, max_acceleration_rpm_per_s=800)
    table["simulator"]["options"].update(unbalance_g_mm=[2400, 0], unbalance_angle_deg=[130, 0])
    step = {"type": "balance", "planes": [1], "speed_rpm": 1200, "duration_s": 0.5, "grade": 6.3}
    with (
        serve_quick_bench(tmp_path, validate_table(Bench, table, "balancer")) as served,
        open_page(browser, served) as page,
    ):
        prompt, fitted = page.locator("#prompt"), page.get_by_label("what you really fitted")
        start(page, served.add_plan("balance.toml", step))
        page.get_by_role("tab", name="Simulator").click()
        expect(prompt.locator("img")).not_to_have_js_property("naturalWidth", 0)
        fitted.fill("a big one")
        press(page, "Done")
        expect(prompt).to_contain_text("Not understood")
        add_weight(page, "15", "3")
        fitted.fill("15 g in hole 3")
        press(page, "Done")
        press(page, "All clear: go on")

        expect(prompt).to_contain_text("Take off the 15 g in hole 3")
        page.reload()  # as one who joins late
        expect(page.locator("#tolerances")).to_contain_text("Outside in run 1")
        amount, angle_deg = re.search(r"(\d+) ± .* heavy at (\d+)°", page.inner_text("#tolerances")).groups()
        assert (float(amount), float(angle_deg)) == pytest.approx((2400, 130), rel=0.06)
        wait_in(page, lambda: ink(page, "#unbalance") > 20 and ink(page, "#polar") > 20)
        # The rotor turns clockwise, so 130 degrees against rotation lie to the left.
        assert heavy_side_drawn_deg(page) == pytest.approx(360 - 130, abs=15)

        asked = re.findall(r"Fit ([\d.]+) g", prompt.inner_text())
        fitted.fill("a big one")
        press(page, "Done")
        expect(prompt).to_contain_text("Not understood")
        press(page, "Do it for me")
        expect(prompt).to_contain_text("Stand clear")
        assert [weight["mass_g"] for weight in served.truth("weights")] == [float(each) for each in asked]
        press(page, "All clear: go on")
        page.get_by_role("tab", name="Plan").click()
        expect_passed(page)
        expect(page.locator("#tolerances")).to_contain_text("Within")
        assert served.truth("unbalance_g_mm")[0] < 240


def add_weight(page, mass_g, hole):
    page.get_by_label("Mass, g").fill(mass_g)
    page.get_by_label("Hole, 1 to 12").fill(hole)
    press(page, "Add weight")
    expect(page.locator("#weights")).to_contain_text(f"in hole {hole} of")


def test_hammer_hits_get_their_verdict_and_can_be_undone(browser, tmp_path):
    bench = quick_bench(interlocks=PATIENT_INTERLOCKS, simulator={"plant": "jeffcott"})
    step = {"type": "impact", "points": ["point-1"], "averages": 1, "record_s": 0.5, "hang_free": True}
    with serve_quick_bench(tmp_path, bench) as served, open_page(browser, served) as page:
        prompt = page.locator("#prompt")
        start(page, served.add_plan("hammer.toml", {**step, "max_frequency_hz": 400}))
        page.get_by_role("tab", name="Simulator").click()
        press(page, "Do it for me")
        for blow, verdict in (("double", "Refused at point-1. Double hit"), ("hard", "Accepted at point-1")):
            expect(prompt).to_contain_text("Strike point-1 once")
            page.get_by_label("Blow").select_option(blow)
            press(page, "Strike")
            expect(prompt).to_contain_text(verdict)
            expect(page.locator("#hit-force-card")).to_contain_text(verdict[:18].lower())
        expect(page.locator("#frf-card")).to_contain_text("point-1 · 1 hit")
        wait_in(page, lambda: all(ink(page, plot) > 150 for plot in ("#hit-force", "#hit-response", "#frf")))
        expect(prompt.locator(".points")).to_have_text("point-1●")
        press(page, "Undo the last")
        expect(prompt).to_contain_text("Took back the last hit")
        expect(prompt.locator(".points")).to_have_text("point-1○")
        expect(page.locator("#frf-card")).not_to_contain_text("1 hit")


def test_a_bench_that_commands_nothing_records_and_calls_for_a_stop(browser, tmp_path):
    table = quick_bench().as_table()
    table = {"format": 1, "daq": table["daq"], "channel": table["channel"][:1]}
    table["interlocks"] = {"daq": {"delay_s": 10}}
    with (
        serve_quick_bench(tmp_path, validate_table(Bench, table, "no drive")) as served,
        open_page(browser, served) as page,
    ):
        page.evaluate("() => { OscillatorNode.prototype.stop = () => (window.beeped = true) }")
        expect(page.locator("#cannot-stop")).to_be_visible()
        expect(page.locator("#jog-tab")).to_be_hidden()
        page.get_by_role("tab", name="Record").click()
        press(page, "Record and watch")
        expect(page.locator("#watch-state")).to_contain_text("Recording")
        wait_in(page, lambda: ink(page, "#spectrum") > 200)
        served.simulation.inject("probe-open")
        expect(page.locator("#call")).to_contain_text(re.compile("Stop the motor.*P1X"))
        wait_in(page, lambda: page.evaluate("window.beeped"))
