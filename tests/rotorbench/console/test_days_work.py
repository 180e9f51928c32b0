"""From a new rotor to its certificate, in a real Chromium."""

import re

import numpy as np
import pytest
import tomlkit
from playwright.sync_api import expect

from benchmarks.support.console import PATIENT_INTERLOCKS, serve_bench_file
from benchmarks.support.quick_bench import write_toml
from rotorbench.catalog import builtin_files
from tests.support.console_page import (
    expect_passed,
    ink,
    open_link,
    open_page,
    press,
    start,
    wait_in,
)


def fill_in(page, path, text):
    """A field of the form in view, by its place in the file."""
    field = page.locator(f'.page:visible [data-path="{path}"]')
    field.wait_for(state="attached")
    while (folds := field.locator("xpath=ancestor::details[not(@open)]/summary")).count():
        folds.first.click()
    field.locator("input, textarea").fill(text)
    return field


def download_pdf(page, within):
    with page.expect_download() as download:
        page.locator(within).get_by_role("button", name="PDF").first.click()
    assert download.value.path().read_bytes().startswith(b"%PDF")


@pytest.mark.timeout(600)
def test_a_days_work_needs_no_terminal(browser, tmp_path):
    bench = tomlkit.parse(builtin_files("bench")["rotor"].read_text(encoding="utf-8"))
    bench["interlocks"].update(PATIENT_INTERLOCKS)
    bench["daq"]["block_s"] = 0.1  # a third of the cost
    bench["limits"].update(standstill_s=0.5, max_acceleration_rpm_per_s=1500)
    turns = np.arange(10240) * 25 / 5120
    signals = np.column_stack([turns / 25, 6 * np.cos(2 * np.pi * turns), 5 * (turns % 1 < 0.1)])
    np.savetxt(
        tmp_path / "fan.csv",
        signals,
        delimiter=",",
        header="time (s),<img src=x> (mm/s),tach (V)",
        comments="",
    )
    with (
        serve_bench_file(write_toml(tmp_path / "bench.toml", bench), units="us") as served,
        open_page(browser, served, bad_inputs=1) as page,
    ):
        press(page, "Rotor")
        press(page, "Discs")
        expect(fill_in(page, "rotor.disc.0.at", "900 mm")).to_contain_text("off the shaft")
        fill_in(page, "rotor.disc.0.at", "250 mm")
        fill_in(page, "rotor.disc.0.unbalance", "120 g*mm")
        press(page, "Remove disc 2")
        expect(page.locator(".rotor")).to_contain_text("disc-1 · 250")
        press(page, "Bench")
        press(page, "Balancing")
        press(page, "Remove plane 2")
        press(page, "Limits")
        fill_in(page, "limits.max_speed_rpm", "2500")
        press(page, "Save")
        expect(page.get_by_role("alertdialog")).to_contain_text(
            re.compile(r"Maximum speed\s*3200 rpm\s*2500 rpm")
        )
        expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
        press(page, "Yes, change the protections")
        expect(page.locator("#bench-page")).to_contain_text("It is in force")
        assert (
            'at = "250 mm"                     # from the drive end' in (tmp_path / "bench.toml").read_text()
        )

        press(page, "Plans")
        fill_in(page, "name", "Balance the fan")
        page.get_by_label("Add step").select_option("balance")
        expect(fill_in(page, "step.0.speed_rpm", "2600").locator("xpath=ancestor::li")).to_contain_text(
            "2500"
        )
        for key, text in {
            "speed_rpm": "1200",
            "duration_s": "0.5",
            "grade": "6.3",
            "rate_rpm_per_s": "1500",
        }.items():
            fill_in(page, f"step.0.{key}", text)
        wait_in(page, lambda: ink(page, "#plans-page canvas") > 100)
        press(page, "Save")
        expect(page.locator("#plans-page")).to_contain_text("Saved balance-the-fan.toml")

        press(page, "Live")
        page.get_by_role("tab", name="Simulator").click()
        page.check("#auto-follow")
        page.get_by_role("tab", name="Plan").click()
        page.locator("#start-form").get_by_label("Serial").fill("F-0042")
        start(page, "balance-the-fan.toml")
        expect_passed(page)
        expect(page.locator("#outcome")).to_contain_text("serial F-0042")
        assert served.truth("unbalance_g_mm")[0] < 40

        press(page, "Tools")
        press(page, "Alignment")
        for key, text in {"speed-rpm": "1500", "offset": "0.1", "foot": "200 mm, 500 mm"}.items():
            fill_in(page, key, text)
        press(page, "Calculate")
        expect(page.locator('[data-path="offset"]')).to_contain_text("has no unit")

        press(page, "Analyse")
        page.get_by_label("Files to analyse").set_input_files(tmp_path / "fan.csv")
        expect(page.locator("#analyse-page table")).to_contain_text("<img src=x>")
        press(page.locator("#analyse-page"), "Analyse")
        expect(page.locator("#analyse-page .output")).to_contain_text(re.compile("1500 rpm.*Unbalance", re.S))
        one_x = page.locator("#analyse-page .output tr", has_text="in/s").locator("td").nth(2)
        assert float(one_x.inner_text()) == pytest.approx(6 / 25.4, rel=0.01)

        press(page, "Live")
        page.get_by_role("tab", name="Runs").click()
        runs = page.locator("#run-list > li")
        expect(runs).to_have_count(2)
        shown_date = runs.last.locator(".soft").first.inner_text().partition(" · ")[0]
        for words, found in (
            ("fan.csv", "Steady"),
            (shown_date, "Balance the fan"),
            ("f-0042", "Serial F-0042"),
        ):
            page.fill("#run-filter", words)
            expect(runs).to_contain_text([found])
            expect(runs).to_have_count(1)
        press(page, "Certificate…")
        page.get_by_label("Customer").fill("--Fans & Co")
        press(page, "Write certificate")
        expect(open_link(page, "Open the certificate").locator("body")).to_contain_text(
            re.compile("--Fans & Co.*F-0042", re.S)
        )
        download_pdf(page, "#run-result")
