"""The installed Chromium, under Playwright."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.support.processes import background
from tests.support.workspaces import command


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


@contextmanager
def dashboard(workspace, *options, **environment):
    arguments = command("ui", workspace, "--port", 0, *options)
    with background(arguments, stdout=subprocess.PIPE, env=os.environ | environment) as process:
        yield process.stdout.readline().split()[-1]
