"""What a centre with a state folder takes up again after a restart or a crash."""
import contextlib
import shutil
import sqlite3
from pathlib import Path

import pytest

from harness.accounts import DOMAIN, accounts, register
from harness.programs import wait_for
from harness.sip import Dialog
from harness.site import LOCATION, PIDF, PLACE, SOS, agent, stays_quiet, table
from harness.stored import State


@pytest.fixture
def state(tmp_path):
    return State(tmp_path)


def kept(state, kind):
    with contextlib.closing(sqlite3.connect(state.path / "calls.sqlite")) as log:
        return dict(log.execute("SELECT name, value FROM kept WHERE kind = ?", [kind]))


def restart(site, state, *tables, crash=True):
    port = site.bridge.address[1]
    site.bridge.crash() if crash else site.bridge.stop()
    return site.start(*tables, flags=state.flags, port=port)


def test_presence_and_registered_phones(site, state):
    alex, maria = site.phone("Alex"), site.phone("Maria")
    tables = accounts("alex"), agent(maria), table("[[agents]]", name="Alex", uri=f"sip:alex@{DOMAIN}")
    site.start(*tables, flags=state.flags).presence("Maria", "off")
    assert register(alex).status == 200
    wait_for(lambda: kept(state, "presence") and kept(state, "bindings"))
    agents = restart(site, state, *tables).get("agents")
    assert [(each["presence"], each["unreachable"]) for each in agents] == [("off", None), ("on", None)]
    site.dial("Dana")
    alex.pick_up()
    stays_quiet(maria)


@pytest.mark.parametrize("end", ["hang-up", "crash", "stop"])
def test_an_abandoned_call_stays_open_with_its_text_and_location(site, state, end):
    alex = site.phone("Alex")
    tables = agent(alex, logged_on=False), table("[recording]", keep_days=1)
    site.start(*tables, flags=state.flags)
    caller = site.dial("Dana", parts=[LOCATION])
    caller.text.write("Flat 3")
    call = caller.conference
    wait_for(lambda: b"Flat 3" in kept(state, "abandoned").get(call, b"") and state.list()[0]["call"])
    if end == "hang-up":
        caller.hang_up()
        wait_for(lambda: "abandoned (open)" in state.run("list"))
        with contextlib.closing(sqlite3.connect(state.path / "calls.sqlite", timeout=10)) as log, log:
            log.execute("UPDATE calls SET started = '2020-01-01', ended = '2020-01-01'")
    restart(site, state, *tables, crash=end != "stop")
    api = restart(site, state, *tables, crash=False)
    assert [each["id"] for each in api.get("abandoned")] == [call]
    assert "abandoned (open)" in state.run("list") and site.bridge.metric("tercet_calls_abandoned_open") == 1

    api.presence("Alex", "on")
    assert PIDF in alex.pick_up().body
    for words in ("Abandoned emergency call from Dana", "Dana: Flat 3", PLACE, "Press 1"):
        alex.text.sees("", words)
    alex.text.write("1\u2028")
    assert caller.pick_up()["Priority"] == "psap-callback"
    api.wait_for_call(call, follow_up="called_back")
    wait_for(lambda: kept(state, "abandoned") == {})
    assert restart(site, state, *tables).get("abandoned") == []


def test_a_call_that_was_taken_is_not_abandoned_by_a_crash(site, state):
    alex = site.phone("Alex")
    site.start(agent(alex), flags=state.flags)
    site.dial("Dana")
    wait_for(lambda: kept(state, "abandoned"))
    alex.pick_up()
    wait_for(lambda: not kept(state, "abandoned"))
    assert restart(site, state, agent(alex)).get("abandoned") == []


def test_a_sender_of_messages_is_called_back_by_messages(site, state):
    alex, sender = site.phone("Alex"), site.phone("+15550199")
    tables = agent(alex, logged_on=False), table("[psap]", ring_abandoned=False)
    site.start(*tables, flags=state.flags)

    def send(text):
        once = Dialog(sender.sip, SOS)
        once.local = f"<{sender.uri}>;tag={once.tag}"
        assert once.request("MESSAGE", text, {"Contact": None, "Content-Type": "text/plain"}).status == 200

    send("Help")
    sender.sip.respond(sender.sip.request("MESSAGE"))
    wait_for(lambda: kept(state, "abandoned") and state.list() and state.list()[0]["call"])
    api = restart(site, state, *tables)
    api.presence("Alex", "on")
    stays_quiet(alex)
    api.post(f"calls/{api.get('abandoned')[0]['id']}/callback")
    alex.pick_up()
    alex.text.write("Are you safe?\u2028")
    assert sender.sip.request("MESSAGE").body == "Are you safe?"
    send("No")
    alex.text.sees("***0199", "No")
    stays_quiet(sender)


def test_what_version_2_kept_is_taken_up(site, state):
    sample = Path(__file__).parent / "stored/v2"
    shutil.copytree(sample, state.path)
    with contextlib.closing(sqlite3.connect(state.path / "calls.sqlite")) as log:
        log.executescript((sample / "calls.sql").read_text())
    alex = site.phone("Alex")
    api = site.start(agent(alex), flags=state.flags)
    assert api.get("agents")[0]["presence"] == "paused"
    api.presence("Alex", "on")
    alex.pick_up()
    alex.text.sees("", "Gil: Smoke upstairs")
    alex.text.sees("", PLACE)


def test_a_call_that_a_crash_has_cut_says_so(site, state):
    alex = site.phone("Alex")
    site.start(agent(alex), flags=state.flags)
    site.dial("Dana")
    alex.pick_up()
    wait_for(lambda: state.list() and state.list()[0]["call"]["answered"] and not kept(state, "abandoned"))
    (call,) = restart(site, state, agent(alex)).get("calls")
    assert (call["ending"], call["abandoned"]) == ("the bridge stopped", False)
