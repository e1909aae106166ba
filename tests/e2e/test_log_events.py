"""NENA i3 log events, with signatures checked by the openssl program."""
import base64
import datetime
import http.server
import json
import ssl
import threading

import pytest

from harness.control import outcome, refer
from harness.programs import TERCET, run, wait_for
from harness.site import table
from harness.stored import State


def decode(text):
    return base64.urlsafe_b64decode(text + "===")


class Logger(http.server.ThreadingHTTPServer):
    """`answer` gives the status for an algorithm and an event."""

    def __init__(self, tls=None):
        logger = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def reply(self, status, body):
                self.send_response(status)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body.encode())

            def do_GET(self):
                assert self.path == "/v1/Versions"
                self.reply(200, json.dumps({"versions": [{"serviceInfo": {"requiredAlgorithms": ["none"]}}]}))

            def do_POST(self):
                assert (self.path, self.headers["Content-Type"]) == ("/v1/LogEvents", "application/jose+json")
                jws = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                event = json.loads(decode(jws["payload"]))
                status = logger.answer(json.loads(decode(jws["protected"]))["alg"], event)
                if status in (201, 434):
                    logger.stored.append((jws, event))
                self.reply(status, '{"logEventId": "x"}')

            def log_message(self, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.stored, self.answer = [], lambda algorithm, event: 201
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*tls)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' * bool(tls)}://127.0.0.1:{self.server_port}/v1"
        threading.Thread(target=self.serve_forever).start()

    def events(self, kind=""):
        return [event for _, event in self.stored if event["logEventType"].startswith(kind)]

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


@pytest.fixture
def signing(tmp_path):
    keys = {"certificate": str(tmp_path / "log.pem"), "key": str(tmp_path / "log.key")}
    run(
        *"openssl req -x509 -newkey ed448 -nodes -subj /CN=bridge".split(),
        "-out",
        keys["certificate"],
        "-keyout",
        keys["key"],
    ).check_returncode()
    return keys


def verifies(jws, folder, tampering=""):
    (folder / "signer.der").write_bytes(base64.b64decode(json.loads(decode(jws["protected"]))["x5c"][0]))
    (folder / "input").write_text(f"{jws['protected']}.{jws['payload']}{tampering}")
    (folder / "signature").write_bytes(decode(jws["signature"]))
    command = "openssl pkeyutl -verify -rawin -certin -keyform DER -inkey signer.der -in input -sigfile signature"
    return run(*command.split(), cwd=folder).returncode == 0


def test_a_call_and_its_transfer_reach_two_services_signed(site, cleanup, signing, authority, tmp_path):
    plain, secure = cleanup(Logger()), cleanup(Logger(authority.issue("logger")))
    keys = table(
        "[log_events]",
        services=[plain.url, secure.url + "/LogEvents"],
        ca=str(authority.certificate),
        agency_id="psap.example",
        **signing,
    )
    site.start(table("[sip]", domain="bridge.example"), keys, flags=State(tmp_path).flags)
    before = datetime.datetime.now(datetime.timezone.utc)
    ann, psap = site.dial('A \\"<n>', "room", headers={"Authorization": "Digest hush"}), site.phone("Psap")
    refer(ann.dialog, psap.uri)
    invite = psap.pick_up()
    assert outcome(ann.dialog) == 200
    ann.hang_up()
    psap.hang_up()
    wait_for(
        lambda: len(secure.events("CallEnd")) == 2
        and secure.stored == plain.stored
        and "BYE" in plain.events()[-1].get("text", "")
    )

    def of(call_id):
        mine = [
            each for each in plain.events() if each["callIdSip"] == call_id and "Signaling" not in each["logEventType"]
        ]
        return [(each["logEventType"].removesuffix("LogEvent"), each.get("direction")) for each in mine]

    assert of(ann.dialog.call_id) == [(kind, "incoming") for kind in ("CallStart", "MediaStart", "MediaEnd", "CallEnd")]
    assert set(of(invite["Call-ID"])) == {
        ("CallTransfer", None),
        ("CallEnd", "incoming"),
        *((kind, "outgoing") for kind in ("CallStart", "MediaStart", "MediaEnd")),
    }
    (transfer,) = plain.events("CallTransfer")
    assert (transfer["target"], transfer["targetCallIdSip"]) == (psap.uri, invite["Call-ID"])
    texts = [each["text"] for each in plain.events("CallSignaling")]
    assert {text.split()[0] for text in texts} == {
        "INVITE",
        "SIP/2.0",
        "ACK",
        "REFER",
        "NOTIFY",
        "BYE",
    } and "hush" not in str(texts)
    assert plain.events("MediaStart")[0]["mediaLabel"] == [""] and "m=text" in plain.events("MediaStart")[0]["sdp"]
    assert plain.events("MediaEnd")[0]["mediaQualityStats"].startswith("VQSessionReport")
    ((element, agency, call, incident),) = {
        (e["elementId"], e["agencyId"], e["callId"], e["incidentId"]) for e in plain.events()
    }
    assert (element, agency) == ("bridge.example", "psap.example")
    assert call.startswith("urn:emergency:uid:callid:") and incident.startswith("urn:emergency:uid:incidentid:")
    assert abs((datetime.datetime.fromisoformat(plain.events()[0]["timestamp"]) - before).total_seconds()) < 5
    assert all(
        list(jws) == ["protected", "payload", "signature"] and verifies(jws, tmp_path) for jws, _ in plain.stored
    )
    assert not verifies(plain.stored[0][0], tmp_path, "x")


def test_events_outlast_an_outage_and_a_crash_and_hold_up_no_other_service(site, cleanup, signing, tmp_path):
    down, up = cleanup(Logger()), cleanup(Logger())
    down.answer = lambda algorithm, event: 503
    keys, state = table("[log_events]", services=[down.url, up.url], **signing), State(tmp_path)
    site.start(keys, flags=state.flags)
    site.dial("Ann", "room").hang_up()
    site.bridge.expect("are being kept for later")
    wait_for(lambda: up.events("CallEnd") and site.bridge.metric("tercet_log_events_waiting") == len(up.stored))
    site.bridge.crash()
    down.answer = lambda algorithm, event: 201
    site.start(keys, flags=state.flags)
    wait_for(lambda: down.events() == up.events(), what=down.events)


def test_each_refusal_is_met_as_the_standard_says(site, cleanup, signing, tmp_path):
    logger = cleanup(Logger())
    statuses = {"CallStartLogEvent": 434, "MediaStartLogEvent": 400}
    logger.answer = lambda algorithm, event: 438 if algorithm != "none" else statuses.get(event["logEventType"], 201)
    api = site.start(table("[log_events]", services=[logger.url], **signing), flags=State(tmp_path).flags)
    site.dial("Ann", "room").hang_up()
    wait_for(lambda: logger.events("CallEnd"))
    assert len(logger.events("CallStart")) == 1 and {jws["signature"] for jws, _ in logger.stored} == {""}
    assert "MediaStartLogEvent" in api.get("audit")[0]["details"]["event"]
    assert site.bridge.metric("tercet_log_events_refused_total") == 1


def test_mistakes_in_the_settings_are_named(signing, authority, tmp_path):
    certificate, key = map(str, authority.issue("other"))
    for keys, complaint in [
        ({"services": ["logger.example"]}, "expected a URL"),
        ({"key": signing["key"]}, "go together"),
        ({"certificate": certificate, "key": key}, "no Ed448 key"),
        ({"certificate": certificate, "key": signing["key"]}, "does not match the certificate"),
        ({"services": ["http://127.0.0.1:9"]}, "needs --state"),
    ]:
        (tmp_path / "bad.toml").write_text(table("[log_events]", **keys))
        done = run(TERCET, "check-config", tmp_path / "bad.toml")
        assert done.returncode == 2 and complaint in done.stderr
