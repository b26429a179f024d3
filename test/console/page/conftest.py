import shutil

import pytest

PATIENCE_MS = 180_000
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


@pytest.fixture(scope="module")
def browser():
    from browsing import expect, sync_api

    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip(f"there is no browser on PATH; install one of {', '.join(BROWSERS)}")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def page(browser):
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    context.set_default_timeout(PATIENCE_MS)
    page = context.new_page()
    page.errors = []
    context.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
    context.on("weberror", lambda error: page.errors.append(error.error))
    yield page
    context.close()


@pytest.fixture
def open_stage(graph, stream, tmp_path, page):
    """Opens the page on a staged console, whose outputs are on and whose person rests."""
    pytest.importorskip("nirs_bci_msgs.msg")
    from browsing import SPEECH
    from console_stage import Stage, msg, permit

    stages = []

    def start(**settings):
        stages.append(stage := Stage(graph, stream, tmp_path / "data", **settings))
        stage.repeat(permit("active"), msg.MentalCommand(label="rest"))
        page.context.add_init_script(SPEECH)
        page.goto(stage.url)
        return stage

    yield start
    errors = [error for error in page.errors if "WebSocket" not in str(error)]
    for stage in stages:
        stage.close()
    assert errors == []
