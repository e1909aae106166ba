"""The TTY gateway against minimodem, over G.711."""
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from harness.control import outcome, refer
from harness.media import MU_LAW
from harness.party import SECTIONS
from harness.programs import wait_for
from harness.site import agent, decline, stays_quiet, table
from harness.tty import Tty

QUICK = table(
    "[tty]", ga_after_line_seconds=0.3, turn_end_with_token_seconds=0.8, opening_seconds=0.2, retry_seconds=0.2
)


@pytest.mark.parametrize("baud", ["tdd", "50"])
def test_minimodem_and_a_text_user_converse(site, tmp_path, baud):
    site.start(QUICK + "baud = 50" * (baud == "50"))
    ann = site.dial("Ann", "room")
    tom = site.dial("Tom", site.bridge.uri() + ";tty=baudot", ("audio",))
    tty = Tty(tom, tmp_path, baud)
    tty.type("FIRE AT 14 MILL LANE, FLAT 3 GA")
    ann.text.reads({"Tom": "FIRE AT 14 MILL LANE, FLAT 3 \u2028"})
    assert np.abs(MU_LAW[list(b"".join(packet.payload for packet in ann.audio.packets))]).max() < 100
    ann.text.write("Café @ 5%, ok?\u2028")
    tty.shows("CAFE (AT) 5/, OK? GA")
    assert site.api.party("room", "Tom")["gateway"] == "tty"
    tty.type("SKSK")
    ann.text.write("Bye\u2028")
    tty.shows("BYE SKSK")
    wait_for(lambda: not any(tom.audio.packets[-1].payload.strip(b"\xff")))
    tom.hang_up()
    ann.text.sees("", "The TTY call with Tom ended normally.")
    assert "did not reach" not in ann.text.read()[""]


def test_a_tty_is_detected_on_an_emergency_call_and_called_back_as_one(site, tmp_path):
    alex = site.phone("Alex")
    site.start(QUICK, agent(alex), table("[[messages]]", language="en", waiting="Wait"))
    caller = site.dial("Tom", "911", ("audio",))
    alex.pick_up()
    tty = Tty(caller, tmp_path)
    tty.type("HELP GA")
    alex.text.reads({"Tom": "HELP \u2028"})
    alex.text.write("Where are you? This line is longer than the call will be.")
    tty.shows("WHERE")
    caller.hang_up()
    alex.text.sees("", "The TTY call with Tom was cut off.\u2028The last of your text did not reach Tom.")
    alex.is_hung_up_on()
    site.api.post(f"calls/{caller.conference}/callback")
    alex.pick_up()
    offer = caller.sip.request("INVITE").body
    assert re.findall(r"m=(\w+)", offer) == ["audio"] and "opus" not in offer


def test_an_agent_with_a_tty_is_woken_and_hung_up_on_only_when_it_has_read_all(site, tmp_path):
    alex = site.phone("Alex", ("audio",))
    site.start(QUICK, agent(alex, tty=True))
    caller = site.dial("Dana", media=("text",))
    caller.text.write("Fire")
    alex.pick_up()
    tty = Tty(alex, tmp_path)
    wait_for(lambda: any(packet.payload.strip(b"\xff") for packet in alex.audio.packets), what="a space")
    wait_for(lambda: not alex.audio.packets[-1].payload.strip(b"\xff"))
    tty.type("911 GA")
    caller.text.sees("Alex", "911 ")
    caller.text.write(" at 14 Mill Lane, Leeds")
    caller.hang_up()
    alex.is_hung_up_on()
    assert tty.display().strip() == "FIRE AT 14 MILL LANE, LEEDS GA"


def test_a_failed_call_to_a_tty_is_made_once_more_and_then_reported(site):
    site.start(QUICK)
    ann, tom = site.dial("Ann", "room"), site.phone("Tom", ("audio",))
    refer(ann.dialog, tom.uri + ";tty=baudot")
    first, second = decline(tom), decline(tom)
    assert first["Call-ID"] != second["Call-ID"] and outcome(ann.dialog) == 486
    ann.text.sees("", "The TTY call to tom failed.")
    stays_quiet(tom)
    site.api.post("conferences/room/participants", {"uri": tom.uri + ";tty=baudot"})
    decline(tom)
    tom.pick_up()
    wait_for(lambda: site.api.party("room", "tom")["status"] == "connected")


def test_the_api_makes_a_party_a_tty_and_g711_is_preferred_for_one(site, tmp_path):
    site.start(QUICK)
    ann, tom = site.dial("Ann", "room"), site.dial("Tom", "room", ("audio",))
    assert "without real-time text" in site.api.control("room", "Ann", tty="yes", refused=409)
    assert site.api.control("room", "Tom", tty="yes")["gateway"] == "tty"
    ann.text.write("Hello\u2028")
    Tty(tom, tmp_path).shows("HELLO GA")
    assert site.api.control("room", "Tom", tty="no")["gateway"] is None

    wide = site.phone("Wide", ("audio",))
    wide.sections["audio"] = SECTIONS["audio"][1].replace("AVP 0", "AVP 9 0")
    wide.dialog.target = site.bridge.uri() + ";tty=baudot"
    assert "RTP/AVP 0 " in wide.join().body


def test_the_transcoder_keeps_a_tty_until_it_has_read_all(site, tmp_path):
    site.start(QUICK + "spaces = 0\ngreeting_wait_seconds = 0")
    tom = site.phone("Tom", ("audio",))
    ann = site.phone("Ann", ("text",))
    entry = f'<list><entry uri="{tom.uri};tty=baudot"/></list>'
    body = (
        f"--b\r\nContent-Type: application/sdp\r\n\r\n{ann.description()}\r\n--b\r\n"
        "Content-Type: application/resource-lists+xml\r\nContent-Disposition: recipient-list\r\n\r\n"
        f'<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">{entry}</resource-lists>\r\n--b--\r\n'
    )
    ann.dialog.target = site.bridge.uri("transcoder")
    with ThreadPoolExecutor() as pool:
        pool.submit(tom.pick_up)
        ann.aim(ann.dialog.request("INVITE", body, {"Content-Type": "multipart/mixed;boundary=b"}).body)
    ann.text.write("See you at eight")
    wait_for(lambda: any(packet.payload.strip(b"\xff") for packet in tom.audio.packets))
    ann.hang_up()
    tom.is_hung_up_on()
    assert Tty(tom, tmp_path).display().startswith("SEE YOU AT EIGHT")
