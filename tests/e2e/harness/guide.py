"""A page of the manual, followed with its own configuration, account line and commands."""
import os
import re
import shlex
import subprocess
from pathlib import Path

from .accounts import register
from .programs import TERCET, run


class Guide:
    """`ports` maps each port in the page to what stands in for it, as HOST:PORT."""

    def __init__(self, name, ports):
        self.page, self.ports = (Path(__file__).parents[3] / "docs" / name).read_text(), dict(ports)

    def _blocks(self, kind):
        return "".join(re.findall(rf"```{kind}\n(.*?)```", self.page, re.S))

    def _here(self, text):
        return re.sub(r"127\.0\.0\.1:(\d+)", lambda match: self.ports.get(int(match[1]), match[0]), text)

    @property
    def config(self):
        return self._here(self._blocks("toml"))

    def password(self, user):
        return re.search(rf'user = "{user}"\npassword = "(.*)"', self.config)[1]

    def register(self, *parties):
        domain = re.search(r'domain = "(.*)"', self.config)[1]
        for party in parties:
            assert register(party, password=self.password(party.dialog.name.lower()), domain=domain).status == 200

    def words(self, beginning):
        """The one command that begins so."""
        (line,) = (each for each in self._blocks("sh").splitlines() if each.startswith(f"tercet {beginning}"))
        return [TERCET, *shlex.split(self._here(line))[1:]]

    def serve(self, start_bridge, folder, sip, http):
        """Saves the file and starts the bridge. Free ports then stand in for its `sip` and `http` ports."""
        flags = self.words("serve")[2:]
        (folder / flags[flags.index("--config") + 1]).write_text(self.config)
        self.folder, self.bridge = folder, start_bridge(*flags)
        self.ports |= {sip: "%s:%d" % self.bridge.address, http: self.bridge.http.removeprefix("http://")}
        return self.bridge

    def baresip(self, softphone, user, **options):
        """Registered by the page's line, with this user's name and password."""
        line = re.sub(r"sip:\w+@", f"sip:{user}@", self._here(self._blocks("text")).strip(), count=1)
        line = re.sub(r"auth_pass=[^;]+", f"auth_pass={self.password(user)}", line)
        return softphone(self.bridge, user, line=line, **options)

    def run(self, beginning, **blanks):
        words = [blanks.get(word, word) for word in self.words(beginning)]
        done = run(*words, cwd=self.folder, env={**os.environ, "TERCET_HTTP": self.bridge.http})
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    def call(self, spawn):
        return spawn(*self.words("call"), stdin=subprocess.PIPE)
