"""For tests of the page. Importing this skips them where playwright is missing."""

import pytest

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = sync_api.expect


def button(page, name):
    return page.get_by_role("button", name=name)
