"""The queue of what people asked for. Each action is a file, so that no restart can lose one.

The server only adds to the queue. A process of its own, `worker`, waits for the home, carries the
actions out and runs, so pages go on loading meanwhile.
"""

import json
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import cycle
from pathlib import Path
from typing import Any

from phm_platform.warehouse.home import Home

_TURNS = cycle(range(1000))
"""Tell apart the actions of one tick of the clock."""
_KEPT_ACTIONS = 200
_MOST_TRIES, _PAUSE_S = 3, 60
_UNFINISHED = ("queued", "applied")


@dataclass
class Action:
    """A call of the client, and what came of it."""

    title: str
    call: str
    arguments: dict[str, Any] = field(default_factory=dict)
    subject: str = ""
    """The alert, source or upload on whose page it shows."""
    number: int = field(default_factory=lambda: time.time_ns() // 1000 * 1000 + next(_TURNS))
    state: str = "queued"
    """Then applied, then done once the results show it; or refused, then seen once it is read."""
    outcome: list[str] = field(default_factory=list)


class Queue:
    def __init__(self, home: Home) -> None:
        self.home = home
        self.folder = home.store / "workbench"
        self._wanted = threading.Event()

    def start(self) -> None:
        """Keep a worker running whenever there is work, beginning with any left from before."""
        threading.Thread(target=self._supervise, daemon=True).start()
        self._wanted.set()

    def add(self, action: Action) -> None:
        self.save(action)
        self._wanted.set()

    def save(self, action: Action) -> None:
        for path in self.folder.glob(f"{action.number}.*.json"):
            path.replace(self._path(action))
        self._write(self._path(action), asdict(action))

    def refuse(self, action: Action, reasons: list[str]) -> None:
        kept = ["It is stored, but the results do not show it yet."] * (action.state == "applied")
        action.state, action.outcome = "refused", reasons + kept
        self.save(action)

    def read(self, *states: str) -> list[Action]:
        """The actions in these states, or in any, oldest first."""
        found = {}
        for path in self.folder.glob("*.*.json"):
            if not states or path.suffixes[0][1:] in states:
                with suppress(FileNotFoundError):  # the worker has just moved it on
                    action = Action(**json.loads(path.read_text(encoding="utf-8")))
                    action.state = path.suffixes[0][1:]
                    found[action.number] = action
        return [found[number] for number in sorted(found)]

    def unfinished(self) -> list[Action]:
        return self.read(*_UNFINISHED)

    def forget_old(self) -> None:
        for action in self.read("done", "seen")[:-_KEPT_ACTIONS]:
            self._path(action).unlink()

    def progress(self) -> str:
        """What the worker is doing, in words."""
        try:
            return str(json.loads((self.folder / "progress").read_text(encoding="utf-8")))
        except FileNotFoundError:
            return ""

    def set_progress(self, text: str) -> None:
        self._write(self.folder / "progress", text)

    def _path(self, action: Action) -> Path:
        return self.folder / f"{action.number}.{action.state}.json"

    def _write(self, path: Path, content: object) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / f"draft-{time.time_ns()}"
        draft.write_text(json.dumps(content), encoding="utf-8")
        draft.replace(path)

    def _supervise(self) -> None:
        # -P keeps the current folder, where anyone may drop files, off the import path.
        command = [sys.executable, "-P", "-m", "phm_platform.web.worker", str(self.home.root)]
        n_deaths = 0
        while self._wanted.wait():
            self._wanted.clear()
            waiting = self.unfinished()
            has_died = waiting and subprocess.run(command, stdin=subprocess.DEVNULL).returncode
            n_deaths = n_deaths + 1 if has_died else 0
            if n_deaths == _MOST_TRIES:
                n_deaths = 0
                self._give_up({action.number for action in waiting})
                self._wanted.set()
            elif has_died:
                self.set_progress(
                    "The work stopped unexpectedly. It is taken up again in a minute."
                )
                self._wanted.wait(_PAUSE_S)
                self._wanted.set()

    def _give_up(self, numbers: set[int]) -> None:
        """An action that always kills the worker must not hold up all those after it."""
        reason = f"The work stopped unexpectedly {_MOST_TRIES} times. Is memory short?"
        for action in self.unfinished():
            if action.number in numbers:
                self.refuse(action, [reason])
        self.set_progress("")
