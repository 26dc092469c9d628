"""A process that answers questions: one line of JSON in, one line out."""

import json
import os
import sys
import threading
from queue import SimpleQueue

from stategraph.editor.answers import answer, failure

_REHEARSAL = """
renewal: {lifetime: {weibull: {shape: 2, scale: 1}}, repair: {duration: {exponential: {mean: 1}}}}
times: [0, 1]
"""


def main() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints must not be taken for a reply
    requests = SimpleQueue[str]()
    for question in sys.argv[1:]:  # so that the first real one waits for no import
        _reply(question, _REHEARSAL)
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    print("ready", file=replies, flush=True)
    while True:
        print(_reply(*json.loads(requests.get())), file=replies, flush=True)


def _listen(requests: SimpleQueue[str]) -> None:
    """Input ends when the server does, however it died. Then so do we, even in mid-solve."""
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)


def _reply(question: str, text: str) -> str:
    try:
        return json.dumps(answer(question, text), allow_nan=False)
    except Exception as error:  # the page must go on, and say that it has no answer
        cure = "This is a fault in Stategraph, not in the model. Please report it, with the text."
        return json.dumps(failure(f"the attempt to {question} failed: {error!r}.", cure))


if __name__ == "__main__":
    main()
