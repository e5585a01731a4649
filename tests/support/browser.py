"""The installed Chromium, under Playwright."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright


@contextmanager
def launched_chromium():
    """Start it after a test's runs, since Prefect and Playwright cannot share a thread's event loop."""
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        assert not os.environ.get("TASKPLAN_REQUIRE_BROWSER"), "Chromium must be on PATH"
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking", "--disable-component-update"]
        )
