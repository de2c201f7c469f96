"""The far end of a presenter's pipes: the monitor's own server and mirror, without a supervisor.

The arguments are a port to serve at, and the address of a monitor whose figures are passed on.
"""

import json
import sys
import threading
from http.client import HTTPConnection
from urllib.parse import urlsplit

from toddlerp.visit import messages as m
from toddlerp.visit.link import decoded, encoded
from toddlerp.visit.page.address import Address
from toddlerp.visit.page.mirror import Mirror
from toddlerp.visit.page.server import PageServer

SENDABLE, RECEIVABLE = m.ALLOWED[m.Role.PRESENTER]


def states(url):
    """That monitor takes our task for another program's, for which a page draws no mirror."""
    line, state = HTTPConnection(urlsplit(url).netloc), {"revision": 0}
    while True:
        line.request("GET", f"/api/state?after={state['revision']}")
        state = json.load(line.getresponse())
        yield state | {"task": state["task"] | {"screen": "task"}}


def main(port, url):
    mirror, news = (
        Mirror(lambda: print(encoded(m.SceneWanted(), RECEIVABLE), flush=True)),
        states(url),
    )
    with PageServer(Address(port=int(port)), next(news), lambda _: None, mirror=mirror) as server:

        def pass_on():
            for state in news:
                server.publish(state)

        threading.Thread(target=pass_on, daemon=True).start()
        print(flush=True)  # in place of the job
        for line in sys.stdin:
            if isinstance(message := decoded(line, SENDABLE), m.SceneShown):
                mirror.take(message.model_dump())


if __name__ == "__main__":
    main(*sys.argv[1:])
