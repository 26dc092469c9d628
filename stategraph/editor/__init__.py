"""The local page of `stategraph edit`.

The text lives in the browser (`page/`), which sends it whole with each question. The server
(`server.py`, `routes.py`) keeps no copy, and hands the question to a process that it can kill
(`pool.py`, `worker.py`, `answers.py`). Only `document.py` writes a file.
"""
