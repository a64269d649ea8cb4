"""Files to and from a page."""

from pathlib import Path


def drop(page, *paths):
    page.locator("label:has-text('Drop files here') input").set_input_files(paths)


def type_into(page, label, text):
    (box := page.get_by_role("textbox", name=label).first).fill(text)
    box.press("Enter")


def download(page, name):
    page.get_by_role("button", name="Download…").click()
    with page.expect_download() as arriving:
        page.get_by_role("button", name=name).click()
    page.get_by_role("dialog").get_by_role("button", name="Close", exact=True).click()
    return Path(arriving.value.path())
