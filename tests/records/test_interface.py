"""The real MLflow interface, in a headless browser."""

import os
import re

import pytest

import epiarena
from epiarena import Experiment
from support.browser import browser_page, find_browser, interface
from support.known_answers import Levels, install_toys

pytestmark = pytest.mark.skipif(
    not (find_browser() or os.environ.get("EPIARENA_REQUIRE_BROWSER")),
    reason="needs Chromium or Chrome, on the path or named by EPIARENA_BROWSER",
)


def test_a_comparison_is_opened_its_runs_compared_and_a_figure_shown(monkeypatch):
    from playwright.sync_api import expect

    install_toys(monkeypatch)
    monkeypatch.setattr("epiarena.judging.scores.classifier_accuracy", lambda *_: 0.5)
    epiarena.compare(Experiment(name="toy", model=Levels(["beta"])), "sound,narrow")

    with interface() as address, browser_page() as page:
        page.goto(address)
        for column in ("verdict", "mean_error", "sd_ratio"):
            expect(page.get_by_role("columnheader").filter(has_text=column).first).to_be_visible()
        expect(page.get_by_role("gridcell", name="too narrow")).to_be_visible()

        for name in ("narrow", "sound"):
            page.get_by_role("row").filter(has_text=name).get_by_role("checkbox").first.check()
        page.get_by_role("button", name="Compare", exact=True).click()
        expect(page.get_by_text(re.compile("Comparing 2 Runs"))).to_be_visible()
        axes = page.locator(".parcoords .axis-title")
        expect(axes).to_contain_text(["method", "method_target"])

        page.get_by_role("link", name=re.compile("^[0-9a-f]{32}$")).first.click()
        expect(page.get_by_text(re.compile("epiarena rerun [0-9a-f]{32}"))).to_be_visible()
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text(re.compile(r"^(narrow|sound)\.png$")).click()
        picture = page.get_by_alt_text(re.compile(r"\.png$"))
        expect(picture).to_be_visible()
        assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)") > 300

        page.get_by_role("tab", name="Overview").click()
        page.get_by_role("link", name="compare toy").click()
        link = page.get_by_role("link", name="Compare the methods side by side")
        page.goto(link.evaluate("link => link.href"))
        expect(page.get_by_text(re.compile("Comparing 3 Runs"))).to_be_visible()
