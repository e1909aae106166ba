"""The API's description, its events, its guards and `tercet ctl`."""
import json
import os
import re
import socket
import struct

import pytest

from harness.api import DESCRIPTION, Api, Events
from harness.programs import TERCET, run, wait_for
from harness.site import LOCATION, PLACE, agent, service, table

TOKEN = "0123456789abcdef"


def test_every_operation_is_as_described(site, tmp_path):
    taker, expert, other, psap = (site.phone(name) for name in ("Alex", "poison", "Other", "Psap"))
    api = site.start(
        table("[relay]", domain="relay.example", gateways=[other.uri], emergency_routes=[psap.uri]),
        table("[[queues]]", name="emergency", answers=["urn:service:sos"]),
        agent(taker, queues=["emergency"]),
        service(expert, kind="expert"),
        flags=("--state", tmp_path / "state"),
    )
    events = Events(api)
    assert api.get("openapi.json") == DESCRIPTION
    assert api.get("status")["dial"]["emergency"] == [site.bridge.uri("sos")]
    assert [api.get(path)[0]["name"] for path in ("queues", "agents", "services")] == ["emergency", "Alex", "poison"]
    assert api.request("PUT", "state/element", {"state": "ScheduledMaintenance"}) == api.get("state")
    assert api.presence("Alex", "on")["free"]

    caller = site.dial("Dana", parts=[LOCATION])
    path = f"conferences/{caller.conference}"
    taker.pick_up()
    events.next("desk", lambda desk: desk["agents"][0]["in_call"])
    api.post(path + "/text", {"text": "Helo\blo\n", "name": "Supervisor"})
    caller.text.sees("Supervisor", "Helo\blo\u2028")
    assert api.get(path + "/text")["passages"][-1]["text"] == "Hello"
    api.post(path + "/participants", {"service": "poison"})
    expert.pick_up()
    assert api.control(caller.conference, "poison", layout="grid")["controls"]["layout"] == "grid"
    api.request("DELETE", api.party_path(caller.conference, "poison"))
    expert.is_hung_up_on()
    api.post(path + "/transfer", {"uri": other.uri, "leaving": []})
    other.pick_up()
    api.request("DELETE", path)
    assert events.next("ended")["call"] == api.get(f"calls/{caller.conference}") == api.get("calls")[0]
    assert api.get(f"calls/{caller.conference}/text")["passages"]
    stored = f"history/{caller.conference}"
    wait_for(lambda: [each["state"] for each in api.get("history")] == ["ended"])
    assert len(api.get(stored)["parties"]) == 4 and api.get(stored + "/transcript?erased=true")["passages"]
    api.post(stored + "/export", {"marks": True})
    for name in wait_for(lambda: api.get(stored + "/export")["files"]):
        assert api.get(f"{stored}/export/{name}")
    assert api.get("audit")[0]["details"]["path"] == "/v1/agents/Alex"
    api.post(f"calls/{caller.conference}/callback")
    api.post(f"conferences/{site.dial('Sam', 'sip:5550177@relay.example').conference}/emergency")

    gone = site.dial("Gil")
    gone.hang_up()
    (abandoned,) = wait_for(lambda: api.get("abandoned"))
    assert api.post(f"calls/{abandoned['id']}/close") == events.next("follow_up")

    demo = api.post("demo")["conference"]
    assert "already" in api.post("demo", refused=409)
    events.next("text", lambda data: data["conference"] == demo and "Mill Lane" in data["passage"]["text"])
    assert api.get(api.party_path(demo, "Interpreter") + "/still").startswith(b"\xff\xd8")
    assert api.request("PUT", f"conferences/{demo}/recording", {"on": True})["recording"]
    assert [each["emergency"] for each in api.get("conferences")] == [True, True, False]
    assert [each["id"] for each in api.get("conferences?offset=2&limit=1")] == [demo]

    operations = [each for item in DESCRIPTION["paths"].values() for key, each in item.items() if key != "parameters"]
    assert api.used == {each["operationId"] for each in operations}
    for pattern, item in DESCRIPTION["paths"].items():
        allowed = api.raw("OPTIONS", re.sub(r"\{\w+\}", "x", pattern)).headers["Allow"]
        assert set(allowed.lower().split(", ")) == item.keys() - {"parameters"}


def test_events_carry_text_with_its_loss_marks_and_quality(site):
    api = site.start()
    events = Events(api)
    ann = site.dial("Ann", "a%2Fb%20%FF")
    room = events.next("conference")["id"]
    ann.text.write("14 ")
    for piece in ("Mill", " La", "ne"):
        ann.text.write(piece, lost=True)
    ann.text.write(", Leeds")
    events.next("text", lambda data: data["passage"]["text"] == "14 \ufffd Lane, Leeds")

    for index in range(40):
        ann.audio.send(0, 160 * index, b"\xff" * 160, lost=index % 4 == 1)
    wait_for(lambda: ann.audio.packets and ann.audio.rtcp_packets(200))
    report = struct.pack("!IIIIII", ann.audio.packets[0].ssrc, 64 << 24 | 7, 0, 80, 0, 0)
    ann.audio.send_rtcp(201, 1, report)

    def quality():
        return api.party(room, "Ann")["media"]["audio"]["quality"]

    wait_for(lambda: quality()["to_party"] and quality()["from_party"], what=quality)
    assert (
        quality()["to_party"] == {"lost": 7, "loss_percent": 25, "jitter_ms": 10}
        and quality()["from_party"]["lost"] == 10
    )
    ann.hang_up()
    assert events.next("ended") == {"conference": room, "call": None}


@pytest.mark.parametrize(
    "method, path, body, status, detail",
    [
        ("PATCH", "participants/{}", {"muted": True}, 400, 'no member "muted". There are: mute, hold'),
        ("PATCH", "participants/{}", {"mute": True, "gain_db": 99}, 400, "gain_db must be a number from -40 to 20"),
        ("PATCH", "participants/{}", {"mute": ["sound"]}, 400, "audio, video and text"),
        ("PATCH", "participants/{}", {"mute": True, "whisper": {"to": 999}}, 400, "whisper.to must name another"),
        ("PATCH", "participants/x", {}, 404, "no such participant"),
        ("POST", "participants", {}, 400, "exactly one of uri, service, agent"),
        ("POST", "participants", {"uri": "bob"}, 400, "not a URI"),
        ("POST", "participants", {"uri": "sip:bob@127.0.0.2"}, 403, "dial_out.allow"),
        ("POST", "participants", {"service": "nope"}, 400, 'no service named "nope"'),
        ("POST", "transfer", {"queue": "emergency"}, 409, "came through a queue"),
        ("POST", "emergency", {}, 409, "not a relayed call"),
        ("POST", "text", {"text": "x" * 5000}, 400, "at most 4096 bytes"),
        ("POST", "text", [[[[[[[[[[[1]]]]]]]]]]], 400, "nested"),
        ("POST", "nothing", {}, 404, "no such route"),
        ("PUT", "text", {}, 405, "GET, POST"),
    ],
)
def test_a_bad_request_is_a_problem_that_names_the_cause_and_changes_nothing(site, method, path, body, status, detail):
    api = site.start(table("[dial_out]", allow=["127.0.0.1"]))
    site.dial("Ann", "room")
    before = api.party("room", "Ann")
    assert detail in api.request(method, "conferences/room/" + path.format(before["id"]), body, status)
    assert [each["controls"] for each in api.get("conferences/room")["participants"]] == [before["controls"]]


def test_bodies_and_streams_have_limits(site):
    api = site.start()
    for headers, status in [
        ({"Content-Length": "70000"}, 413),
        ({"Transfer-Encoding": "chunked"}, 411),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Encoding": "gzip"}, 415),
    ]:
        assert api.raw("POST", "/v1/demo", "{}", headers).status == status
    assert b"not valid JSON" in api.raw("PUT", "/v1/state/service", "{").read()
    streams = [api.raw("GET", "/v1/events") for _ in range(33)]
    assert [each.status for each in streams] == [200] * 32 + [503]
    assert api.get("conferences") == []
    streams[0].close()
    wait_for(lambda: api.raw("GET", "/v1/events").status == 200)


def test_other_web_pages_cannot_drive_it(site):
    api = site.start()
    site.dial("Ann", "room")
    port = api.url.port
    for headers in [
        {"Origin": "http://evil.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": f"evil.example:{port}", "Origin": f"http://evil.example:{port}"},
        {"Host": "127.0.0.1.evil.example"},
    ]:
        assert api.raw("DELETE", "/v1/conferences/room", headers=headers).status == 403
        assert api.raw("GET", "/v1/events", headers=headers).status == 403
    inner = "DELETE /v1/conferences/room HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with socket.create_connection(("127.0.0.1", port)) as connection:
        outer = "POST /v1/demo HTTP/1.1\r\nHost: localhost\r\nOrigin: http://evil.example\r\n"
        connection.sendall(f"{outer}Content-Length: {len(inner)}\r\n\r\n{inner}".encode())
        assert connection.makefile("rb").read().count(b"HTTP/1.1 ") == 1
    assert "frame-ancestors 'none'" in api.raw("GET", "/").headers["Content-Security-Policy"]
    assert (
        api.raw(
            "DELETE",
            "/v1/conferences/room",
            headers={"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"},
        ).status
        == 204
    )


def test_off_loopback_it_needs_a_token(tmp_path):
    """In a network namespace of its own, where the only interface is loopback."""
    script = f"""ip link set lo up
        {TERCET} serve --http 0.0.0.0:8080 "$@" > out & bridge=$!
        for _ in $(seq 100); do grep -q ready out && break; sleep 0.1; done
        {TERCET} ctl conferences; TERCET_TOKEN={TOKEN} {TERCET} ctl conferences; kill $bridge; wait"""
    if run("unshare", "-rn", "true").returncode != 0:
        pytest.skip("network namespaces are not allowed here")
    closed = run("unshare", "-rn", "sh", "-c", script, "sh", cwd=tmp_path)
    assert closed.stderr.count("off loopback the API needs a token") == 2 and "KIND" not in closed.stdout
    (tmp_path / "token").write_text(TOKEN + "\r\n", encoding="utf-16")
    (tmp_path / "out").unlink()
    opened = run("unshare", "-rn", "sh", "-c", script, "sh", "--http-token-file", "token", cwd=tmp_path)
    assert "HTTP 401" in opened.stderr and "in the clear" in opened.stderr and opened.stdout.count("KIND") == 1


def test_a_token_and_tls(site, authority):
    certificate, key = authority.issue("web")
    site.start(table("[http]", token=TOKEN, certificate=str(certificate), key=str(key)))
    url, tls = site.bridge.http, authority.client_context()
    assert url.startswith("https://") and Api(url, TOKEN, tls).get("conferences") == []
    for wrong in (None, TOKEN[:-1], TOKEN + "0"):
        Api(url, wrong, tls).get("conferences", refused=401)
    assert [Api(url, None, tls).raw("GET", path).status for path in ("/", "/healthz", "/metrics")] == [200] * 3
    environment = {**os.environ, "TERCET_TOKEN": TOKEN, "TERCET_HTTP": url}
    assert "--ca" in run(TERCET, "ctl", "state", env=environment).stderr
    assert "service: Normal" in run(TERCET, "ctl", "state", "--ca", authority.certificate, env=environment).stdout


def test_ctl(site, spawn):
    taker, expert = site.phone("Alex"), site.phone("poison")
    api = site.start(agent(taker), service(expert, kind="expert"))

    def ctl(*words, status=0):
        result = run(TERCET, "ctl", *words, "--http", site.bridge.http[7:])
        assert result.returncode == status, result.stderr
        return result.stdout + result.stderr

    events = spawn(TERCET, "ctl", "events", "--http", site.bridge.http)
    events.expect('"ready"')
    assert re.search(r"Alex +paused", ctl("agent", "Alex", "paused"))
    caller = site.dial("Dana", parts=[LOCATION])
    call = caller.conference
    caller.text.write("\x1b[2JHelp")
    events.expect("Help")
    assert call in ctl("conferences") and call in ctl("queues") and PLACE in ctl("calls") and PLACE in ctl("show", call)
    assert "[Dana] Help\n" in ctl("text", call) and "expert" in ctl("services")
    ctl("agent", "Alex", "on")
    taker.pick_up()
    dana, alex = (each["id"] for each in json.loads(ctl("show", call, "--json"))["participants"])
    assert "mute=audio,video" in ctl("mute", call, dana, "audio,video") and "mute=" not in ctl("unmute", call, dana)
    assert "gain_db=-6" in ctl("set", call, dana, "gain_db=-6")
    ctl("whisper", call, alex, dana, "whisper.media=text")
    assert api.party(call, "Alex")["controls"]["whisper"] == {"to": dana, "media": ["text"]}
    assert "whisper" not in ctl("whisper", call, alex)
    ctl("say", call, "1+1=2", "name=7")
    caller.text.sees("7", "1+1=2\u2028")
    ctl("add", call, "service=poison")
    expert.pick_up()
    assert "service: Partial Half of us" in ctl("declare", "service", "Partial", "reason=Half of us")
    ctl("end", call)
    taker.is_hung_up_on()
    assert "Help" in ctl("call-text", call) and "callback" in ctl("callback", call, "media=text", "services=")

    assert "Did you mean mute?" in ctl("mutte", status=2) and "usage: tercet ctl show ID" in ctl("show", status=2)
    assert "one of off, paused, on" in ctl("agent", "Alex", "away", status=2)
    assert "no such conference" in ctl("show", "gone", status=1)
    site.bridge.stop()
    assert "Is the bridge running" in ctl("agents", status=1)
