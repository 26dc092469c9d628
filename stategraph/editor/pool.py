"""Warm worker processes. One that is busy with a text that nobody wants any more is killed."""

import asyncio
import json
import os
import signal
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import Coroutine, Sequence
from contextlib import suppress

from stategraph.editor.answers import failure

_LONGEST_REPLY = 2**30


class Pool:
    def __init__(self, questions: Sequence[str], size: int, patience: float) -> None:
        """Work that is no longer wanted may take `patience` seconds in all, since a quick job
        ends sooner than a new process starts."""
        self.questions = questions
        self._size, self._patience = size, patience
        self._idle = asyncio.LifoQueue[Process]()  # the last one used is the warmest
        self._workers: set[Process] = set()
        self._chores: set[asyncio.Task[None]] = set()

    def start(self) -> None:
        for _ in range(self._size):
            self._in_background(self._hire())

    async def ask(self, question: str, text: str) -> bytes:
        """The answer, as JSON. Cancel the call to give it up."""
        worker = await self._idle.get()
        deadline = asyncio.get_running_loop().time() + self._patience
        assert worker.stdin
        worker.stdin.write(json.dumps([question, text]).encode() + b"\n")
        reply = asyncio.create_task(_line_from(worker))
        try:
            if line := await asyncio.shield(reply):
                return line
        finally:
            self._in_background(self._take_back(worker, reply, deadline))
        message = "a worker process ended before its work was done."
        cure = "It may have run out of memory. Ask for fewer times or members, or try again."
        return json.dumps(failure(message, cure)).encode()

    async def close(self) -> None:
        for chore in self._chores:
            chore.cancel()
        await asyncio.gather(*self._chores, return_exceptions=True)
        await asyncio.gather(*map(self._dismiss, self._workers))

    async def _hire(self) -> None:
        worker = await asyncio.create_subprocess_exec(
            # With -P, no file beside the model is taken for a module.
            *(sys.executable, "-P", "-m", "stategraph.editor.worker", *self.questions),
            stdin=PIPE,
            stdout=PIPE,
            stderr=DEVNULL,
            limit=_LONGEST_REPLY,
            start_new_session=True,  # Ctrl+C is for the server, which then ends the workers
        )
        self._workers.add(worker)
        await _line_from(worker)
        self._idle.put_nowait(worker)

    async def _take_back(
        self, worker: Process, reply: asyncio.Task[bytes], deadline: float
    ) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout_at(deadline):
                if await reply:
                    self._idle.put_nowait(worker)
                    return
        await self._dismiss(worker)
        await self._hire()

    async def _dismiss(self, worker: Process) -> None:
        # Not `worker.kill()`: it may reap a dead worker before asyncio does, which then complains.
        if worker.returncode is None:
            with suppress(OSError):
                os.kill(worker.pid, signal.SIGTERM)
        await worker.wait()
        self._workers.discard(worker)

    def _in_background(self, work: Coroutine[None, None, None]) -> None:
        chore = asyncio.create_task(work)
        self._chores.add(chore)
        chore.add_done_callback(self._chores.discard)


async def _line_from(worker: Process) -> bytes:
    """Empty if it died before the end of the line."""
    assert worker.stdout
    line = await worker.stdout.readline()
    return line if line.endswith(b"\n") else b""
