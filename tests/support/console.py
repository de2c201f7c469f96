"""A console in the test's own process."""

from contextlib import contextmanager

from toddlerp.console.server import console_server
from toddlerp.console.study_folder import StudyFolder
from toddlerp.visit.page.address import Address


@contextmanager
def console_at(study, tablet_host=None):
    """Gives the address of a console for this folder, such as http://127.0.0.1:1234/."""
    address = Address.choose(0, tablet_host)
    with console_server(StudyFolder(study.resolve()), address):
        yield address.url()
