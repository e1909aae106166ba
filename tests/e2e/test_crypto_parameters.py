"""The session parameters of SDES (RFC 4568 §6.3), against SRTP as RFC 3711 describes it."""
import base64
import re
import struct

import pytest

from harness.programs import wait_for
from harness.site import SOS, agent
from harness.srtp import MASTER, Keys


@pytest.mark.parametrize(
    "parameters, echoed",
    [
        ("FEC_ORDER=FEC_SRTP KDR=0 WSH=128 -private", ""),
        ("kdr=1", ""),
        ("UNENCRYPTED_SRTCP", "UNENCRYPTED_SRTCP"),
        ("UNENCRYPTED_SRTP", "UNENCRYPTED_SRTP"),
        ("UNAUTHENTICATED_SRTP", "UNAUTHENTICATED_SRTP"),
        ("UNAUTHENTICATED_SRTP UNENCRYPTED_SRTP", "UNENCRYPTED_SRTP UNAUTHENTICATED_SRTP"),
        ("UNHEARD_OF=1", ""),
    ],
)
def test_an_emergency_call_with_session_parameters_works_both_ways(site, parameters, echoed):
    alex = site.phone("Alex", ("text",))
    site.start(agent(alex))
    caller = site.phone("Caller", ("text",))
    caller.dialog.target = SOS
    caller.sections["text"] = (
        "RTP/SAVP 98\na=rtpmap:98 t140/1000\n"
        f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{base64.b64encode(MASTER).decode()}|2^31 {parameters}"
    )
    key, rest = re.search(r"a=crypto:1 \S+ inline:(\S+) ?(.*)\r", caller.join().body).groups()
    assert rest == echoed
    encrypted, signed = "UNENCRYPTED_SRTP" not in echoed, "UNAUTHENTICATED_SRTP" not in echoed
    alex.pick_up()

    for sequence, letter in enumerate("smoke", 300):
        keys = Keys(MASTER, derivations=sequence >> 1 if parameters == "kdr=1" else 0)
        header = struct.pack("!BBHII", 0x80, 98, sequence, 300 * sequence, 77)
        packet = header + (keys.crypt(header, letter.encode()) if encrypted else letter.encode())
        caller.text.outlet.sendto(packet + keys.tag(packet + bytes(4)) * signed, caller.text.remote)
    alex.text.sees("Caller", "smoke")

    alex.text.write("where?")
    theirs = Keys(base64.b64decode(key))

    def read(packet):
        if signed:
            packet, tag = packet[:-10], packet[-10:]
            assert tag == theirs.tag(packet + bytes(4))
        payload = packet[12 + 4 * (packet[0] & 15) :]
        return theirs.crypt(packet, payload) if encrypted else payload

    wait_for(lambda: b"where?" in b"".join(read(data) for *_, data in caller.text.datagrams if data[1] & 127 == 98))
    report = wait_for(lambda: caller.text.rtcp)[0]
    assert report[-10:] == Keys(base64.b64decode(key), 3).tag(report[:-10])
    in_clear = echoed == "UNENCRYPTED_SRTCP"
    assert (report[-14] < 0x80, b"tercet-" in report) == (in_clear, in_clear)
