"""Who may do what, TLS, and SRTP. An untrusted peer is played from 127.0.0.2, with loopback not trusted."""
import base64
import hashlib
import json
import os
import re
import socket
import ssl
import subprocess

import pytest

from harness.accounts import as_account, authorization
from harness.certificates import Authority
from harness.control import Roster, dialog_name, outcome, refer, side_dialog
from harness.media import media_address
from harness.outside import baresip, colour_at, colour_file, frames, levels, sipp
from harness.party import describe
from harness.programs import TERCET, free_port, run, wait_for
from harness.scenario import Scenario
from harness.sip import Dialog, Transport

STRANGER = "127.0.0.2"
GUARDED = '[access]\ntrust_loopback = false\ntrusted_networks = ["127.0.0.1/32"]\n'
ACCOUNTS = """
[[access.accounts]]
user = "ann"
password = "ann's password"
[[access.accounts]]
user = "boss"
password = "boss-password"
moderator = true
"""


@pytest.mark.parametrize(
    "flags, advice",
    [
        (["--sip", "0.0.0.0:0"], "--trust 10.0.0.0/8"),
        (["--sip", "127.0.0.1:0", "--tls", "127.0.0.1:0"], "needs --tls-certificate"),
        (
            ["--sip", "127.0.0.1:0", "--tls-certificate", "/nonexistent.pem", "--tls-key", "k"],
            "cannot use /nonexistent.pem as the TLS certificate: No such file",
        ),
        (["--trust", "10.0.0.0/33"], "--trust: expected a network"),
    ],
)
def test_an_unsafe_or_incomplete_setup_does_not_start(flags, advice):
    result = run(TERCET, "serve", "--http", "off", *flags)
    assert result.returncode != 0 and advice in result.stderr, result.stderr


def test_a_mistake_beside_a_password_does_not_print_it(tmp_path):
    (tmp_path / "bad.toml").write_text("[[access.accounts]]\nuser = 'a'\npassword = truesecret\n")
    errors = run(TERCET, "serve", "--config", tmp_path / "bad.toml").stderr
    assert "line 3" in errors and "true" not in errors.replace(str(tmp_path), "")


def test_a_stranger_can_do_nothing(start_bridge, party):
    bridge = start_bridge(config=GUARDED)
    taker, stranger = party(bridge, "Taker", uri=bridge.uri("factory")), party(
        bridge, "Taker", host=STRANGER, join=False
    )
    conference, name = taker.answer.contact, dialog_name(taker.dialog)
    for method, uri, headers in [
        ("INVITE", bridge.uri("factory"), {}),
        ("INVITE", bridge.uri(), {}),
        ("INVITE", "urn:service:sos", {}),
        ("INVITE", conference, {"P-Asserted-Identity": "<sip:taker@example.org>"}),
        ("INVITE", conference, {"Replaces": name}),
        ("INVITE", conference, {"Join": name}),
        ("SUBSCRIBE", conference, {"Event": "conference"}),
        ("REFER", conference, {"Refer-To": "<sip:a@127.0.0.1>"}),
        ("REFER", conference, {"Refer-To": "<sip:taker@example.org;method=BYE>"}),
    ]:
        assert (
            side_dialog(stranger, uri).request(method, stranger.description() * (method == "INVITE"), headers).status
            == 403
        )
    assert (bridge.metric("tercet_conferences"), bridge.metric("tercet_participants")) == (1, 1)


def test_an_open_emergency_line_believes_neither_identity_nor_priority(start_bridge, party):
    bridge = start_bridge(config=GUARDED + "open_emergency_calls = true\nopen_dial_in = true")
    caller = party(bridge, "Caller", uri="urn:service:sos", host=STRANGER, join=False)
    caller.join(
        headers={
            "P-Asserted-Identity": "<sip:president@example.org>",
            "Resource-Priority": "esnet.4",
            "Geolocation": "<https://lis.example/1>",
        }
    )
    guest = party(bridge, "Guest", uri=caller.answer.contact, host=STRANGER)
    assert guest.dialog.request("REFER", headers={"Refer-To": "<sip:a@127.0.0.1>"}).status == 403
    taker, added = party(bridge, "Taker", uri=caller.answer.contact), party(bridge, "Added", join=False)
    assert "sip:caller@example.org" in Roster(side_dialog(taker)).users
    assert "call-info" not in Roster(taker.dialog).documents[0]
    assert guest.dialog.request("SUBSCRIBE", headers={"Event": "conference"}).status == 403
    refer(taker.dialog, added.uri)
    invite = added.pick_up()
    assert invite["Geolocation"] and not invite["Resource-Priority"] and not invite["P-Asserted-Identity"]


def test_a_caller_who_merely_dialled_in_cannot_expel_or_replace_the_call_taker(bridge, party):
    taker = party(bridge, "Taker", uri=bridge.uri("factory"))
    caller = party(bridge, "Caller", uri=taker.answer.contact)
    expel = {"Refer-To": "<sip:taker@example.org;method=BYE>"}
    by_proxy = {"v": "SIP/2.0/UDP 127.0.0.3;branch=z9hG4bK1"}
    assert caller.dialog.request("REFER", headers=expel).status == 403
    assert side_dialog(caller).request("REFER", headers=expel).status == 403
    assert side_dialog(caller, name="Alias").request("REFER", headers={**expel, **by_proxy}).status == 403
    stolen = {"Replaces": dialog_name(taker.dialog), "Referred-By": "<sip:taker@example.org>"}
    assert side_dialog(caller).request("INVITE", caller.description(), stolen).status == 403
    assert bridge.metric("tercet_participants") == 2
    refer(side_dialog(taker), "sip:caller@example.org;method=BYE", by_proxy)
    caller.is_hung_up_on()


def test_an_emergency_caller_cannot_make_the_bridge_dial(bridge, party):
    caller = party(bridge, uri="urn:service:sos")
    assert caller.dialog.request("REFER", headers={"Refer-To": "<sip:a@127.0.0.1>"}).status == 403


def test_dial_out_reaches_only_allowed_destinations_even_by_redirect(start_bridge, party):
    bridge = start_bridge(config='[dial_out]\nallow = ["127.0.0.1", "psap.test"]')
    taker = party(bridge, "Taker", uri=bridge.uri("factory"))
    allowed, forbidden = party(bridge, "Allowed", join=False), party(bridge, "Forbidden", host=STRANGER, join=False)
    for target in (forbidden.uri, f"sip:a@psap.test:{forbidden.sip.port};maddr={STRANGER}"):
        assert taker.dialog.request("REFER", headers={"Refer-To": f"<{target}>"}).status == 403
    refer(taker.dialog, allowed.uri)
    allowed.sip.respond(allowed.sip.request("INVITE"), 302, {"Contact": f"<{forbidden.uri}>"})
    assert outcome(taker.dialog) == 403
    assert not forbidden.sip.poll(bool, 0.1)


@pytest.mark.parametrize("algorithm", ["SHA-256", "MD5"])
def test_digest_admits_the_right_password_once(start_bridge, party, algorithm):
    bridge = start_bridge(config=GUARDED + ACCOUNTS)
    ann = party(bridge, host=STRANGER, join=False)

    def invite(headers=None):
        return side_dialog(ann, bridge.uri()).request("INVITE", ann.description(), headers)

    challenge = invite()
    assert invite(authorization(challenge, "INVITE", "ann", "wrong", algorithm)).status == 401
    assert invite(authorization(challenge, "INVITE", "nobody", "", algorithm)).status == 401
    right = authorization(challenge, "INVITE", "ann", "ann's password", algorithm)
    assert invite(right).status == 200
    assert "stale=true" in invite(right)["WWW-Authenticate"]
    assert [invite(authorization(challenge, "INVITE", "ann", "guess", algorithm)).status for _ in range(9)] == [
        401
    ] * 8 + [403]
    assert "ann's password" not in bridge.errors and "response=" not in bridge.errors


def test_an_account_has_its_own_rights_whatever_its_from_says(start_bridge, party):
    bridge = start_bridge(config=GUARDED + ACCOUNTS)
    taker, remote = party(bridge, "Taker", uri=bridge.uri("factory")), party(bridge, "Taker", host=STRANGER, join=False)
    expel = {"Refer-To": "<sip:taker@example.org;method=BYE>"}
    assert (
        as_account(side_dialog(remote, taker.answer.contact), "REFER", "ann", "ann's password", headers=expel).status
        == 403
    )
    assert (
        as_account(side_dialog(remote, taker.answer.contact), "REFER", "boss", "boss-password", headers=expel).status
        == 200
    )
    taker.is_hung_up_on()


def test_sipp_and_our_phone_log_in(start_bridge, spawn, tmp_path):
    bridge = start_bridge(config='[access]\ntrust_loopback = false\ndigest_algorithms = ["MD5", "SHA-256"]' + ACCOUNTS)
    scenario = Scenario()
    scenario.send("INVITE", "call", bridge.uri(), sdp=True)
    scenario.steps.append('<recv response="401" auth="true"/>')
    scenario.call("call", bridge.uri(), "[authentication username=boss password=boss-password]")
    scenario.hang_up("call")
    port = free_port()
    sipp(
        spawn,
        scenario.write(tmp_path / "digest.xml"),
        "-key",
        "proto",
        "UDP",
        "-key",
        "contact_port",
        port,
        "%s:%d" % bridge.address,
        port=port,
    ).finish()
    for password, status in (("boss-password", 0), ("wrong", 1)):
        assert (
            run(
                TERCET,
                "call",
                bridge.uri(),
                "--user",
                "boss",
                "--duration",
                0.1,
                env={**os.environ, "TERCET_PASSWORD": password},
                input="",
            ).returncode
            == status
        )


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_call_over_tls(start_bridge, party, authority, version):
    bridge = start_bridge(*authority.bridge_flags())
    context = authority.client_context()
    context.minimum_version = context.maximum_version = version
    caller = party(bridge, uri=bridge.uri().replace("sip:", "sips:"), transport="tls", tls=context)
    assert caller.answer.contact == f"sips:room@127.0.0.1:{bridge.ports[-1]}"
    bridge.process.send_signal(bridge.stop_signal)
    caller.is_hung_up_on()
    bridge.finish()


def test_old_tls_is_refused(start_bridge, authority):
    bridge = start_bridge(*authority.bridge_flags())
    result = run(
        "openssl",
        "s_client",
        "-connect",
        f"127.0.0.1:{bridge.ports[-1]}",
        "-tls1_1",
        "-cipher",
        "ALL:@SECLEVEL=0",
        input="",
    )
    assert "alert protocol version" in result.stderr


def test_mutual_tls_admits_and_trusts_only_its_own_authoritys_clients(start_bridge, party, authority, tmp_path):
    bridge = start_bridge(
        *authority.bridge_flags(), config='[access]\ntrust_loopback = false\n[tls]\nclient_ca = "ca.pem"'
    )
    for certificate in (None, Authority(tmp_path, "other").issue("impostor")):
        context = authority.client_context()
        if certificate:
            context.load_cert_chain(*certificate)
        with pytest.raises((ssl.SSLError, ConnectionError)):
            party(bridge, transport="tls", tls=context)
    context.load_cert_chain(*authority.issue("client"))
    party(bridge, transport="tls", tls=context).hang_up()


@pytest.mark.parametrize("issuer, name", [("other", "IP:127.0.0.1"), ("ca", "IP:127.0.0.9")])
def test_nothing_is_sent_to_a_server_with_the_wrong_certificate(start_bridge, party, authority, tmp_path, issuer, name):
    bridge = start_bridge(*authority.bridge_flags())
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*(authority if issuer == "ca" else Authority(tmp_path, issuer)).issue("server", name))
    taker = party(bridge, uri=bridge.uri("factory"))
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(15)
        refer(taker.dialog, f"sips:a@127.0.0.1:{server.getsockname()[1]}")
        try:
            received = context.wrap_socket(server.accept()[0], server_side=True).recv(100)
        except (ssl.SSLError, ConnectionError):
            received = b""
    assert (received, outcome(taker.dialog)) == (b"", 503)
    bridge.expect("TLS: ")


@pytest.mark.parametrize("method, report", [("srtp-mand", "SDES"), ("dtls_srtp", "DTLS-SRTP")])
def test_baresip_encrypts_sound_and_video_beside_a_plain_leg(bridge, party, spawn, tmp_path, method, report):
    plain = party(bridge)
    plain.audio.sing(1500)
    viewer = spawn(TERCET, "call", bridge.uri(), "--media", "video", "--save-video", "seen.h264")
    viewer.expect("Connected")
    softphone = baresip(
        spawn,
        tmp_path / "baresip",
        bridge.uri(),
        video=colour_file(tmp_path / "red.mp4", "red"),
        account=f";mediaenc={method}",
    )
    plain.audio.hears(600)
    bridge.expect(f"video H264 {report}")
    heard = next((tmp_path / "baresip").glob("*-dec.wav"))
    wait_for(lambda: (tmp_path / "seen.h264").stat().st_size > 3000 and heard.stat().st_size > 20000)
    softphone.stop()
    viewer.stop()
    assert levels(heard, 1500)[0] > 3000
    assert colour_at(frames(tmp_path / "seen.h264")[-1]) == "red"


@pytest.mark.parametrize("method", ["sdes", "dtls"])
def test_encrypted_text_meets_plain_text(bridge, party, spawn, method):
    plain = party(bridge, "Plain")
    plain.text.write("before the keys")
    phone = spawn(TERCET, "call", bridge.uri(), "--srtp", method, "--name", "Safe", "--json", stdin=subprocess.PIPE)
    phone.write("secret")
    plain.text.reads({"Safe": "secret"})
    phone.expect("}")
    assert json.loads(phone.output)["text"] == "before the keys"
    assert method.upper() in phone.errors


def test_ffmpeg_and_the_bridge_agree_across_a_rollover(bridge, party, spawn, tmp_path):
    plain, port, key = party(bridge), free_port(), base64.b64encode(os.urandom(30)).decode()
    plain.audio.sing(1500)
    offer = describe(
        [
            (
                "audio",
                port,
                f"RTP/SAVP 0\na=crypto:1 F8_128_HMAC_SHA1_80 inline:{key}\n"
                f"a=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:{key}|2^31",
            )
        ]
    )
    answer = Dialog(Transport(bridge.address), bridge.uri()).request("INVITE", offer).body
    ours = re.search(r"a=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:(\S+)", answer)[1]
    (tmp_path / "in.sdp").write_text(
        describe([("audio", port, f"RTP/SAVP 0\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{ours}")])
    )
    recorder = spawn(
        "ffmpeg",
        "-nostdin",
        "-protocol_whitelist",
        "file,rtp,udp,srtp",
        "-localaddr",
        "127.0.0.1",
        "-i",
        "in.sdp",
        "-t",
        2,
        "heard.wav",
    )
    spawn(
        "ffmpeg",
        "-nostdin",
        "-re",
        "-f",
        "lavfi",
        "-i",
        "sine=700:sample_rate=8000:samples_per_frame=160:d=30",
        "-c:a",
        "pcm_mulaw",
        "-f",
        "rtp",
        "-seq",
        65530,
        "-srtp_out_suite",
        "AES_CM_128_HMAC_SHA1_80",
        "-srtp_out_params",
        key,
        "srtp://%s:%d" % media_address(answer, "audio"),
    )
    plain.audio.hears(700)
    recorder.finish()
    assert levels(tmp_path / "heard.wav", 1500)[0] > 3000 and plain.audio.level(700) > 1500
    assert key not in bridge.errors and ours not in bridge.errors


@pytest.mark.parametrize("genuine", [True, False])
def test_a_dtls_peer_must_have_the_certificate_it_signalled(bridge, party, spawn, authority, genuine):
    certificate, key = authority.issue("peer")
    signalled = ssl.PEM_cert_to_DER_cert((certificate if genuine else authority.certificate).read_text())
    caller, port = party(bridge, join=False), free_port()
    caller.join(
        describe(
            [
                (
                    "audio",
                    port,
                    "UDP/TLS/RTP/SAVP 0\na=rtcp-mux\na=setup:active\n"
                    f"a=fingerprint:sha-256 {hashlib.sha256(signalled).digest().hex(':')}",
                )
            ]
        )
    )
    assert "a=setup:passive" in caller.answer.body
    client = spawn(
        "openssl",
        "s_client",
        "-dtls1_2",
        "-bind",
        f"127.0.0.1:{port}",
        "-connect",
        "%s:%d" % caller.audio.remote,
        "-cert",
        certificate,
        "-key",
        key,
        "-use_srtp",
        "SRTP_AEAD_AES_256_GCM",
        stdin=subprocess.PIPE,
    )
    if genuine:
        client.expect("profile=SRTP_AEAD_AES_256_GCM")
        assert caller.dialog.request("OPTIONS").status == 200
    else:
        caller.is_hung_up_on()
        bridge.expect("does not match its fingerprint")


def test_a_policy_can_require_encryption(start_bridge, party, spawn):
    bridge = start_bridge(config="[media]\nrequire_encryption = true")
    plain = party(bridge, "Plain", join=False)
    assert "must be encrypted" in plain.dialog.request("INVITE", plain.description())["Warning"]
    spawn(TERCET, "call", bridge.uri(), "--srtp", "sdes").expect("Connected")
    controller = side_dialog(plain, bridge.uri())
    refer(controller, plain.uri)
    assert plain.pick_up().body.count("UDP/TLS/RTP/SAVP") == 3
    plain.is_hung_up_on()
    assert outcome(controller) == 488 and not plain.audio.packets


@pytest.mark.parametrize(
    "section",
    [
        "RTP/SAVP 0",
        "RTP/SAVP 0\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:c2hvcnQ=",
        "UDP/TLS/RTP/SAVP 0\na=fingerprint:md5 00",
        f"RTP/SAVP 0\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{'A' * 40} UNENCRYPTED_SRTP",
    ],
)
def test_srtp_without_usable_keys_is_refused(bridge, party, section):
    assert party(bridge, join=False).dialog.request("INVITE", describe([("audio", 9, section)])).status == 488
