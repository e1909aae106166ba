"""Limits, overload and draining."""
import contextlib
import json
import resource
import socket
import time
from pathlib import Path

import pytest

from harness.control import dialog_name, outcome, refer, side_dialog
from harness.party import SECTIONS, describe
from harness.programs import TERCET, wait_for
from harness.sip import Dialog, Transport
from harness.site import ALL, SOS, agent, table

LOAD = TERCET + "-load"


def converse(first, second):
    first.text.write("Still here")
    second.text.sees(first.dialog.name, "Still here")
    first.audio.sing(600)
    second.audio.hears(600)


def test_past_its_load_it_refuses_ordinary_calls_and_keeps_a_reserve(site, spawn):
    alex, expert = site.phone("Alex"), site.phone("Expert")
    api = site.start(table("[media]", max_load_percent=4, shards=1), agent(alex))
    flags = "--rooms 12 --rate 4 --parties 2 --codec opus --talkers all --media audio --duration 20 --quiet".split()
    spawn(LOAD, site.bridge.uri("load{room}"), *flags)
    site.bridge.expect('why="the media engine is overloaded"')
    wait_for(
        lambda: site.bridge.metric("tercet_shard_load") > 0.02 and site.bridge.metric("tercet_calls_refused_total") > 3
    )
    refused = wait_for(lambda: (answer := site.dial("Ann", "room", status=None).answer).status == 503 and answer)
    assert int(refused["Retry-After"]) > 0 and site.bridge.metric("tercet_participants") < 24

    caller = site.dial("Dana")
    alex.pick_up()
    api.post(f"conferences/{caller.conference}/participants", {"uri": expert.uri})
    expert.pick_up()
    site.dial("Supervisor", caller.answer.contact)
    converse(caller, expert)
    marked = site.dial("Taker", "factory", headers={"Priority": "emergency"})
    converse(marked, site.dial("Unmarked", marked.answer.contact))


@pytest.mark.parametrize("short_of", ["ports", "descriptors", "rooms"])
def test_running_out_is_a_refusal_that_spares_emergencies_and_passes(site, short_of):
    first = 8000 + 200 * ["ports", "descriptors", "rooms"].index(short_of)
    site.start(
        table("[rooms]", max_rooms=5 if short_of == "rooms" else 1000),
        flags=("--shards", 1, "--rtp-ports", f"{first}-{first + (59 if short_of == 'ports' else 199)}"),
        prefix=("prlimit", "--nofile=140") if short_of == "descriptors" else (),
    )
    calls = []
    while not calls or calls[-1].answer.status == 200:
        calls.append(site.dial(f"P{len(calls)}", f"room{len(calls)}", ("audio",), status=None))
    assert calls[-1].answer.status == 503 and calls[-1].answer["Retry-After"] and 5 < len(calls) < 35
    assert site.api.get("state")["element"]["state"] == "Overloaded"
    emergencies = [site.dial("Dana")]
    while short_of != "rooms" and emergencies[-1].answer.status == 200:
        emergencies.append(site.dial("More", media=ALL, status=None))
    assert emergencies[-1].answer.status in (200, 503)
    for each in calls[:3] + emergencies:
        if each.answer.status == 200:
            each.hang_up()
    wait_for(lambda: site.dial("Ann", "again", status=None).answer.status == 200)


def test_the_reserve_of_ports_goes_to_text_first_and_lasts_for_the_answer(site):
    """Of 80 pairs, ordinary calls are admitted up to 72 and grow to 76. Waiting callers get 78."""
    alex, psap = site.phone("Alex"), site.phone("Psap", ("text",))
    api = site.start(agent(alex, logged_on=False), flags=("--shards", 1, "--rtp-ports", "8600-8759"))
    calls = [site.dial(f"P{number}", f"room{number}", ALL) for number in range(22)]
    small = [site.dial(f"S{number}", f"small{number}", ("audio",)) for number in range(6)]
    site.dial("Late", "late", status=503)
    offer = describe([(kind, 6000 + 2 * index, SECTIONS[kind][1]) for index, kind in enumerate(ALL)])
    grown = [each.dialog.request("INVITE", offer).body for each in small[:3]]
    assert [body.count(" 0 RTP/AVP") for body in grown] == [0, 0, 2]

    dana = site.dial("Dana", media=ALL)
    assert "m=video 0 " in dana.answer.body and dana.answer.body.count(" 0 RTP/AVP") == 1
    site.dial("Next", status=503)
    api.presence("Alex", "on")
    alex.pick_up()
    converse(dana, alex)

    small[5].hang_up()
    wait_for(lambda: small[5].audio.rtcp_packets(203))  # Its ports are closed.
    assert calls[0].dialog.request("REFER", headers={"Refer-To": f"<{psap.uri}>"}).status == 503
    refer(calls[0].dialog, f"{psap.uri};serviceurn={SOS}")
    psap.pick_up()
    assert outcome(calls[0].dialog) == 200


def nested(depth):
    opening = "".join(f"--b{n}\r\nContent-Type: multipart/mixed;boundary=b{n + 1}\r\n\r\n" for n in range(depth))
    return opening, {"Content-Type": "multipart/mixed;boundary=b0"}


@pytest.mark.parametrize(
    "body, headers, status",
    [
        ("", {f"X-{n}": "y" for n in range(300)}, 513),
        ("", {"Subject": "y" * 40_000}, 513),
        ("y" * 300_000, {}, 413),
        (describe([("audio", 6000, "RTP/AVP 0")] * 33), {}, 400),
        (describe([("audio", 6000, "RTP/AVP 0" + "\na=x" * 3000)]), {}, 400),
        (*nested(4000), 200),
        (
            "<a>" * 80_000,
            {"Content-Type": "application/resource-lists+xml", "Content-Disposition": "recipient-list"},
            400,
        ),
    ],
    ids=["headers", "header-bytes", "body", "m-lines", "sdp-lines", "mime-depth", "xml-depth"],
)
def test_past_a_limit_the_answer_is_quick_and_cheap(start_bridge, party, body, headers, status):
    bridge = start_bridge("--shards", 1)
    pid = bridge.process.pid
    used = int(Path(f"/proc/{pid}/statm").read_text().split()[0]) * resource.getpagesize()
    if used < 1 << 40:  # The sanitizers reserve terabytes.
        resource.prlimit(pid, resource.RLIMIT_AS, (used + (256 << 20),) * 2)
        resource.prlimit(pid, resource.RLIMIT_CPU, (3, 3))
    for _ in range(10):
        transport = Transport(bridge.address, "tcp")
        with transport.socket:
            dialog = Dialog(transport, bridge.uri("factory"))
            with contextlib.suppress(ConnectionError):
                dialog.send("INVITE", body, headers)
            answer = transport.receive(lambda message: message.status >= 200)
            assert answer.status in (status, 415 if status == 200 else status) and (
                answer["Warning"] or answer.status == 200
            )
    converse(party(bridge, "Ann"), party(bridge, "Bob"))


def test_idle_and_slow_clients_harm_nobody(site, cleanup, party):
    api = site.start(table("[sip]", max_connections=50))
    ann = party(site.bridge, "Ann", transport="tcp")
    http = ("127.0.0.1", api.url.port)
    for number in range(200):
        cleanup(socket.create_connection(site.bridge.address)).sendall(
            b"INVITE sip:a@b SIP/2.0\r\nVia: "[: number % 2 * 99]
        )
        slow = cleanup(socket.create_connection(http))
        slow.sendall(b"GET /v1/status HTTP/1.1\r\nHost: "[: number % 2 * 99])
    assert len(api.get("conferences")) == 1 and site.bridge.metric("process_open_fds") < 260
    converse(ann, party(site.bridge, "Bob", transport="tcp"))
    ann.hang_up()

    def is_cut_off(client, piece):
        try:
            client.sendall(piece)
        except OSError:
            return True

    wait_for(lambda: is_cut_off(slow, b"a"))
    endless = cleanup(socket.create_connection(http))
    endless.sendall(b"GET / HTTP/1.1\r\n")
    assert any(is_cut_off(endless, b"X: " + b"y" * 8000 + b"\r\n") for _ in range(4000))


def test_a_flooding_leg_is_left_unread_and_harms_nobody(site):
    site.start(flags=("--shards", 1))
    ann, bob, eve = site.dial("Ann", "room"), site.dial("Bob", "room"), site.dial("Eve", "other", ALL)
    for frame in range(60_000):
        eve.video.send(97, frame, b"\x41" * 100)
        eve.text.sequence = 100  # Or each one that is dropped would leave a mark, for the reader to sit through.
        eve.text.send(98, 0, b"")
        eve.audio.send(0, 160 * frame, b"\xff" * 160)
    assert site.bridge.metric("tercet_floods_total") > 0
    assert site.bridge.metric('tercet_packets_received_total{medium="text"}') < 30_000
    converse(ann, bob)
    reader = site.dial("Reader", "other")
    wait_for(lambda: eve.text.write("Calm. ") or time.sleep(0.3) or "Calm" in str(reader.text.read()))


def test_sigterm_lets_calls_go_on_and_grow_but_starts_none(site):
    expert = site.phone("Expert")
    api = site.start()
    ann, dana = site.dial("Ann", "room"), site.dial("Dana")
    site.bridge.process.terminate()
    site.bridge.expect("draining")
    for target in ("other", "factory", SOS):
        assert site.dial("New", target, status=503).answer["Retry-After"]
    assert side_dialog(ann, site.bridge.uri("other")).request("REFER", headers={"Refer-To": expert.uri}).status == 503
    assert [side_dialog(ann, site.bridge.uri(room)).request("OPTIONS").status for room in ("", "room")] == [503, 200]
    assert api.get("state")["element"]["state"] == "GoingDown" and site.bridge.metric("tercet_draining") == 1

    bob = site.dial("Bob", "room")
    helper = site.dial("Helper", "anything", headers={"Join": dialog_name(dana.dialog)})
    refer(ann.dialog, expert.uri)
    expert.pick_up()
    assert outcome(ann.dialog) == 200
    converse(ann, bob)
    for each in (ann, bob, expert, helper):
        each.hang_up()
    assert site.bridge.process.poll() is None
    dana.hang_up()
    site.bridge.finish()


def test_an_emergency_caller_is_called_back_while_draining(site):
    alex = site.phone("Alex")
    api = site.start(agent(alex))
    site.dial("Ann", "room")
    dana = site.dial("Dana")
    alex.pick_up()
    site.bridge.process.terminate()
    site.bridge.expect("draining")
    dana.hang_up()
    alex.is_hung_up_on()
    api.post(f"calls/{dana.conference}/callback")
    alex.pick_up()
    assert dana.pick_up()["Priority"] == "psap-callback"


@pytest.mark.parametrize("ending", ["deadline", "second signal"])
def test_a_drain_ends_with_bye(site, ending):
    site.start(flags=("--drain", 1) if ending == "deadline" else ())
    ann = site.dial("Ann", "room")
    site.bridge.process.terminate()
    site.bridge.expect("draining")
    if ending == "second signal":
        site.bridge.process.terminate()
    ann.is_hung_up_on()
    site.bridge.finish()


def test_with_no_calls_sigterm_exits_at_once(site):
    site.start(table("[rooms]", factory_answer="302"))
    site.dial("Ann", "factory", status=302)
    with socket.create_connection(("127.0.0.1", site.api.url.port)):
        site.bridge.process.terminate()
        site.bridge.finish(timeout=4)


def test_the_log_is_structured_names_the_call_and_has_no_conversation(site, tmp_path):
    site.start(flags=("--log-format", "json", "--state", tmp_path / "state"))
    ann, bob = site.dial("Ann", "a%22%5C%0A%FF"), site.dial("Bob", "a%22%5C%0A%FF")
    converse(ann, bob)
    assert ann.dialog.request("MESSAGE", "Still here", {"Content-Type": "text/plain"}).status == 200
    (conference,) = site.api.get("conferences")
    site.api.post(f"conferences/{conference['id']}/text", {"text": "Still here"})
    site.api.control(conference["id"], "Bob", mute=["audio"])
    site.bridge.stop()
    lines = [json.loads(line) for line in site.bridge.errors.splitlines()]
    about_it = [line for line in lines if "room" in line]
    assert [line["event"] for line in about_it] == ["opened", "joined", "joined", "left", "left", "closed"]
    assert {line["call"] for line in lines if "room" in line or line["event"] == "api"} == {conference["history_id"]}
    assert about_it[1]["sip_call_id"] == ann.dialog.call_id and "Still" not in site.bridge.errors
