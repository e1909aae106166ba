"""A state folder, read through `tercet calls` and with outside programs."""
import json
import wave

import numpy as np

from .programs import TERCET, run, wait_for


def samples_of(path):
    with wave.open(str(path)) as file:
        return np.frombuffer(file.readframes(file.getnframes()), "<i2"), file.getframerate()


def tshark(path, shown, *fields):
    """The fields of each packet that the filter shows."""
    done = run("tshark", "-r", path, "-Y", shown, "-T", "fields", *(word for each in fields for word in ("-e", each)))
    assert done.returncode == 0, done.stderr
    return [line.split("\t") for line in done.stdout.splitlines()]


class State:
    def __init__(self, folder):
        self.path, self.out = folder / "state", folder / "out"
        self.flags = ("--state", self.path)

    def run(self, *words, status=0):
        done = run(TERCET, "calls", *words, *self.flags)
        assert done.returncode == status, done.stderr
        return done.stdout if status == 0 else done.stderr

    def list(self, *filters):
        return json.loads(self.run("list", "--json", *filters))

    def show(self, call):
        return json.loads(self.run("show", call, "--json"))

    def wait_until_ended(self, count=1):
        wait_for(lambda: [each["state"] != "live" for each in self.list()] == [True] * count, what=self.list)
        return self.list()[0]["id"]

    def export(self, call, *flags):
        return json.loads(self.run("export", call, "--out", self.out, "--json", *flags))

    def transcript(self):
        """Of the last export, without times."""
        return [line.split(" ", 1)[1] for line in (self.out / "transcript.txt").read_text().split("\n")[:-1]]
