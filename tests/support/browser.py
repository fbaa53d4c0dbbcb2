"""MLflow's interface, served by `epiarena ui` and opened in a headless Chromium."""

import os
import shutil
import subprocess
from contextlib import contextmanager

from support.servers import HOST, free_port, is_listening, running, wait_until

NAMES = ("chromium", "chromium-browser", "google-chrome")
ASSISTANT_WAS_SEEN = "mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"
PATIENCE = 120_000
"""In milliseconds. The pages are heavy, and other tests share the cores."""


def find_browser():
    """`EPIARENA_BROWSER` names one that is not on the path."""
    names = filter(None, [os.environ.get("EPIARENA_BROWSER"), *NAMES])
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def browser_page(width=1500, height=900):
    """A page that can reach nothing but this machine."""
    from playwright.sync_api import expect, sync_playwright

    flags = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]
    flags.append(f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=flags)
        context = browser.new_context(viewport={"width": width, "height": height})
        context.set_default_timeout(PATIENCE)
        # MLflow's chat assistant would take a quarter of the page, and look for language models.
        context.add_init_script(f"localStorage['{ASSISTANT_WAS_SEEN}'] = true")
        context.route("**/mlflow/assistant/**", lambda route: route.abort())
        yield context.new_page()
        browser.close()


@contextmanager
def interface():
    """The address that `epiarena ui` announces. Stopping it must stop its server too."""
    port, code = free_port(), "from epiarena.cli import main; main()"
    command = ["-c", code, "ui", "--port", port, "--no-browser"]
    with running(*command, stdout=subprocess.PIPE, text=True) as process:
        yield next(line for line in process.stdout if line.startswith("MLflow is at")).split()[-1]
        process.terminate()
        wait_until(lambda: process.poll() is not None and not is_listening(port))
