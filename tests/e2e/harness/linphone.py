"""A Linphone that a test operates. linphone_program.py is the phone itself."""
import json
import os
import subprocess
import sys
from pathlib import Path

from .programs import free_port, wait_for


class Linphone:
    def __init__(self, spawn, folder, name):
        port = free_port()
        self.uri, self.text_port, self._taken = f"sip:{name.lower()}@127.0.0.1:{port}", port + 4, 0
        (folder / name / ".local/share/linphone").mkdir(parents=True)
        program, home = Path(__file__).with_name("linphone_program.py"), {**os.environ, "HOME": str(folder / name)}
        self.process = spawn(sys.executable, "-I", program, name, port, stdin=subprocess.PIPE, env=home)
        self.reaches("Ready")

    def _events(self, kind):
        lines = [line for line in self.process.output.split("\n")[:-1] if line.startswith("{")]
        return [event[kind] for event in map(json.loads, lines) if kind in event]

    @property
    def screen(self):
        return "".join(self._events("text"))

    def reaches(self, state):
        """Waits for that state of its call, after the last one that was waited for."""
        wait_for(lambda: state in self._events("state")[self._taken :], what=lambda: self.process.output[-2000:])
        self._taken = self._events("state").index(state, self._taken) + 1

    def do(self, command, argument="", until=None):
        self.process.write(json.dumps([command, argument]) + "\n")
        if until:
            self.reaches(until)

    def answer(self):
        self.reaches("IncomingReceived")
        self.do("answer", until="StreamsRunning")
