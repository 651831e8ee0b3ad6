"""A headless Chromium, in which any error on a page, or any request for another file, fails the test."""

import pytest

LAPTOP_PX = 1366


@pytest.fixture
def open_page(browser):
    """Open a file, and wait until its viewer, if it has one, is drawn."""
    context, faults = browser.new_context(offline=True), []
    context.on("console", lambda message: faults.append(message.text))
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    context.on("request", lambda request: is_local(request) or faults.append(request.url))

    def open_page(path, width=LAPTOP_PX):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        page.locator("#status:empty").wait_for(state="detached")
        assert page.evaluate("document.documentElement.scrollWidth") <= width, "the page is wider than the screen"
        return page

    yield open_page
    context.close()
    assert not faults


def is_local(request):
    return request.url.startswith(("data:", "blob:")) or (
        request.url.startswith("file:") and request.is_navigation_request()
    )
