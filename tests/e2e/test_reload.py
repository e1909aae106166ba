"""`tercet check-config`, and reloading on SIGHUP."""
import signal
import socket

import pytest

from harness.api import Api, Events
from harness.certificates import Authority
from harness.programs import TERCET, run, wait_for
from harness.site import agent, service, stays_quiet, table

AGENT = '[[agents]]\nuri = "sip:a@127.0.0.1"\n'


@pytest.mark.parametrize(
    "config, message",
    [
        (
            AGENT + 'langauges = ["en"]',
            "line 3: agents.langauges: there is no such key. Did you mean languages under [[agents]]?",
        ),
        (AGENT.replace("agents", "agent"), "line 1: agent: there is no such key. Did you mean [[agents]]?"),
        (
            AGENT.replace("[[agents]]", "[agents]"),
            "line 1: agents: write each one as a table of its own, under [[agents]]",
        ),
        (AGENT + '\n[[agents]]\nname = "b"', "line 4: agents.uri: this is missing"),
        (AGENT + AGENT, 'line 3: agents.name: "sip:a@127.0.0.1" is used twice'),
        (AGENT + 'media = ["voice"]', 'line 3: agents.media: expected one of audio, video, text, not "voice"'),
        (AGENT + 'languages = ["English"]', "line 3: agents.languages: expected a language tag, such as en"),
        (AGENT + 'languages = ["ASL"]', "ase for American"),
        (
            AGENT + 'queues = ["emergancy"]',
            'line 3: agents.queues: there is no queue named "emergancy". Did you mean "emergency"?',
        ),
        (
            '[[services]]\nname = "a"\nkind = "sign"',
            "line 3: services.kind: expected one of relay, translation, expert",
        ),
        ('[[queues]]\nname = "a"\noverflow = ["a"]', "line 3: queues.overflow: a queue cannot overflow to itself"),
        (
            '[[messages]]\nlanguage = "sv"\nqueued = "Nummer {plats}"',
            "line 3: messages.queued: only {place} is filled in",
        ),
        ('[[messages]]\nlanguage = "sv"\nwaiting_sound = "no.wav"', "line 3: messages.waiting_sound: cannot play"),
        ('[relay]\ndomain = "relay.example"', "line 2: relay.domain: numbers need somewhere to go"),
        ('[http]\ntoken = "short"', "line 2: http.token: expected 16 to 512"),
        ('[http]\n\ncertificate = "a.pem"', "line 3: http.certificate: --http-certificate and --http-key go together"),
        ('[http]\ncertificate = "a.pem"\nkey = "a.key"', "a.pem as the TLS certificate"),
        ('[tls]\nca = "C:\\Users\\ca.pem"', "Put text with backslashes in 'single quotes'"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_key(tmp_path, config, message):
    (tmp_path / "tercet.toml").write_text(config + "\n")
    result = run(TERCET, "check-config", tmp_path / "tercet.toml")
    assert result.returncode == 2 and message in result.stderr, result.stderr
    if "line" in message:
        assert (
            run(TERCET, "serve", "--sip", "127.0.0.1:0", "--http", "off", "--config", tmp_path / "tercet.toml").stderr
            == result.stderr
        )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_from_windows_editors(tmp_path, encoding):
    (tmp_path / "tercet.toml").write_text(AGENT + 'name = "Åsa"\n', encoding=encoding, newline="\r\n")
    result = run(TERCET, "check-config", "--config", tmp_path / "tercet.toml")
    assert result.returncode == 0 and "Agents: 1" in result.stdout


def reload(bridge, config, outcome):
    bridge.config.write_text(config)
    bridge.process.send_signal(signal.SIGHUP)
    bridge.expect(outcome)


def test_sighup_changes_agents_and_services_and_leaves_calls_alone(site):
    alex, paused, maria, expert = (site.phone(name) for name in ("Alex", "Pat", "Maria", "poison"))
    api = site.start(agent(alex), agent(paused))
    api.presence("Pat", "paused")
    first = site.dial("First")
    alex.pick_up()
    second = site.dial("Second")

    reload(site.bridge, "[[agents]]\nurl = 1", "not reloaded")
    assert "line 2" in site.bridge.errors and len(api.get("agents")) == 2
    changed = agent(paused) + agent(maria) + service(expert, kind="expert") + table("[rooms]", max_parties=9)
    reload(site.bridge, changed, "these changes need a restart: rooms.max_parties")
    assert maria.pick_up()["From"].startswith('"Second"')
    api.post(f"conferences/{second.conference}/participants", {"service": "poison"})
    expert.pick_up()
    first.text.write("Still there?")
    alex.text.sees("First", "Still there?")
    stays_quiet(paused)


def test_sighup_changes_certificates_and_the_token(site, party, authority, tmp_path):
    def config(issuer, token):
        certificate, key = map(str, issuer.issue(token))
        return table("[tls]", listen="127.0.0.1:0", certificate=certificate, key=key) + table(
            "[http]", token=token, certificate=certificate, key=key
        )

    site.start(config(authority, "a" * 16))
    bridge, successor = site.bridge, Authority(tmp_path, "next")
    before = party(bridge, "Before", transport="tls", tls=authority.client_context())
    events = Events(Api(bridge.http, "a" * 16, authority.client_context()))
    reload(bridge, config(successor, "b" * 16), "reloaded")
    wait_for(lambda: not events.thread.is_alive())
    party(bridge, "After", transport="tls", tls=successor.client_context()).text.write("Hello")
    before.text.reads({"After": "Hello"})
    before.hang_up()
    assert Api(bridge.http, "b" * 16, successor.client_context()).get("conferences")
    Api(bridge.http, "a" * 16, successor.client_context()).get("conferences", refused=401)
    with pytest.raises(OSError, match="CERTIFICATE_VERIFY_FAILED"), socket.create_connection(
        ("127.0.0.1", bridge.ports[-1])
    ) as plain:
        authority.client_context().wrap_socket(plain, server_hostname="127.0.0.1")
