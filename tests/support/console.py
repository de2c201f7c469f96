"""A console in the test's own process, and what its pages' tests share."""

from contextlib import contextmanager

from tests.support.commands import wait_for
from toddlerp.console.server import console_server
from toddlerp.console.study_folder import StudyFolder
from toddlerp.visit.page.address import Address


@contextmanager
def console_at(study, tablet_host=None):
    """Gives the address of a console for this folder, such as http://127.0.0.1:1234/."""
    address = Address.choose(0, tablet_host)
    with console_server(StudyFolder(study.resolve()), address):
        yield address.url()


def press_until(page, button, prompt):
    """A screen ignores presses in its first half second."""

    def has_changed():
        page.evaluate(
            f"document.querySelector('nav > [data-kind={button}]:not([hidden])')?.click()"
        )
        page.wait_for_timeout(300)
        return prompt in page.inner_text("#prompt")

    wait_for(has_changed, prompt)


def assert_fits(page):
    """The live view needs no scrolling, on a tablet either way up or on a small laptop.

    A browser's own bars leave 625 of the laptop's 768 lines.
    """
    beyond = """[...document.querySelectorAll('html, #stage, #controls, #noting')].filter(
        (e) => e.scrollHeight > e.clientHeight + 1 || e.scrollWidth > e.clientWidth + 1
    ).map((e) => e.id)"""
    for width, height in ((768, 1024), (1024, 768), (1366, 625), (1366, 768)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(beyond) == [], (width, height)


def assert_accessible(page):
    from axe_playwright_python.sync_playwright import Axe

    found = Axe().run(page).response["violations"]
    assert [each["id"] for each in found if each["impact"] in ("serious", "critical")] == []
