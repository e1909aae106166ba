"""Relayed calls, with the configuration in docs/relay.md."""
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from harness.guide import Guide
from harness.site import ALL, LOCATION, PIDF, decline, let_ring, section, stays_quiet

NUMBER = "sip:+1-555-0177@relay.example"


@pytest.fixture
def start(site):
    def start(setting="", answers_with=("audio",)):
        people = SimpleNamespace(
            ivy=site.phone("Ivy", ALL),
            gateway=site.phone("Gateway", answers_with),
            psap=site.phone("Psap"),
            dana=site.phone("Dana", ALL),
        )
        ports = {5082: people.gateway, 5060: people.psap, 5083: people.dana}
        guide = Guide("relay.md", {port: phone.sip.where for port, phone in ports.items()})
        site.start(guide.config.replace("[relay]\n", f"[relay]\n{setting}\n"))
        guide.register(people.ivy)
        return people

    return start


def test_a_relayed_call_in_series(site, start):
    centre = start()
    caller = site.dial(
        "Sam", NUMBER, ALL, video="ase", parts=[LOCATION], headers={"P-Asserted-Identity": "<tel:+15550199>"}
    )
    invite = let_ring(centre.ivy)
    assert "sip:+1-555-0177@relay.example" in invite["History-Info"] and not invite["Priority"]
    stays_quiet(centre.gateway)
    centre.ivy.pick_up(invite)

    invite = centre.gateway.pick_up()
    assert invite.uri == f"sip:+15550177@{centre.gateway.sip.where};user=phone"
    assert invite["From"].startswith(f'"Sam" <{caller.uri}>') and invite["P-Asserted-Identity"] == "<tel:+15550199>"
    assert (
        "isfocus" not in invite["Contact"] and invite["Content-Type"] == "application/sdp" and not invite["Geolocation"]
    )
    caller.text.sees("", "Calling +15550177.")
    caller.text.write("A table for two")
    centre.ivy.text.sees("Sam", "A table for two")
    centre.ivy.audio.sing(800)
    centre.gateway.audio.sing(1200)
    centre.gateway.audio.hears(800)
    centre.ivy.audio.hears(1200)

    centre.gateway.hang_up()
    caller.text.sees("", "+15550177 has hung up.")
    stays_quiet(caller, "BYE")
    caller.hang_up()
    centre.ivy.is_hung_up_on()


def test_in_parallel_a_destination_that_answers_first_waits(site, start):
    centre = start('order = "parallel"')
    caller = site.dial("Sam", NUMBER, headers={"Privacy": "id"})
    ringing = let_ring(centre.ivy)
    assert "Sam" not in centre.gateway.pick_up()["From"]
    centre.gateway.audio.hears(425)
    centre.ivy.pick_up(ringing)
    site.api.wait_for_call(caller.conference, state="connected", agent="Ivy")


@pytest.mark.parametrize("answers_with, relayed", [(("audio",), True), (("audio", "text"), False)])
def test_an_interpreter_only_for_a_destination_with_voice_alone(site, start, answers_with, relayed):
    centre = start('invoke = "voice-only"', answers_with)
    caller = site.dial("Sam", NUMBER)
    ringing = let_ring(centre.gateway)
    stays_quiet(centre.ivy)
    centre.gateway.pick_up(ringing)
    if relayed:
        centre.ivy.pick_up()
    else:
        stays_quiet(centre.ivy)
        centre.gateway.hang_up()
        caller.is_hung_up_on()


def test_a_subscribers_number_always_brings_in_a_relay(site, start):
    centre = start('invoke = "voice-only"')
    site.dial("Hearing", "+15550123", ("audio",))
    centre.ivy.pick_up()
    assert "m=video" in centre.dana.pick_up().body
    site.dial("Mistyper", "5550177", status=404)


def test_a_busy_destination_is_reported(site, start):
    centre = start()
    caller = site.dial("Sam", NUMBER)
    centre.ivy.pick_up()
    decline(centre.gateway)
    caller.text.sees("", "The call to +15550177 (486 Reason) failed.")
    centre.ivy.hang_up()
    caller.is_hung_up_on()


def test_the_interpreter_adds_the_emergency_service_with_a_location(site, start):
    centre = start()
    caller = site.dial("Sam", NUMBER, ALL, video="ase")
    centre.ivy.pick_up()
    centre.gateway.pick_up()
    path = f"conferences/{caller.conference}/emergency"
    assert "both latitude and longitude" in site.api.post(path, {"location": {"latitude": 1}}, refused=400)
    location = {"civic": {"RD": 'Mill <Lane> & "Co"', "HNO": "14"}, "latitude": 53.8, "longitude": -1.55, "radius": 20}
    assert site.api.post(path, {"service": "urn:service:sos.police", "location": location})["emergency"]

    invite = centre.psap.pick_up()
    assert invite.uri == "urn:service:sos.police" and centre.psap.sip.where in invite["Route"]
    assert invite["Priority"] == "emergency" and invite["From"].startswith('"Sam"')
    assert f"Content-ID: <{invite['Geolocation'][5:]}" in invite.body and "Relay Provider" in invite.body
    pidf = ElementTree.fromstring(invite.body[invite.body.index("<presence") : invite.body.index("</presence>") + 11])
    assert pidf.findtext(".//{urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr}RD") == location["civic"]["RD"]
    assert pidf.findtext(".//{http://www.opengis.net/gml}pos") == "53.800000 -1.550000"
    assert "already" in site.api.post(path, refused=409)

    caller.hang_up()
    stays_quiet(centre.psap, "BYE")
    centre.psap.hang_up()
    centre.ivy.is_hung_up_on()


def test_an_emergency_number_reaches_the_psap_without_waiting_for_an_interpreter(site, start):
    centre = start()
    site.api.presence("Ivy", "paused")
    ordinary = site.dial("First", NUMBER)
    caller = site.dial("Sam", "sip:112@relay.example", ALL, video="ase", parts=[LOCATION])
    invite = centre.psap.pick_up()
    assert invite.uri == "urn:service:sos" and PIDF in invite.body and "hlang-send:ase" in section(invite.body, "video")
    assert "Relay Provider" not in invite.body
    ordinary.text.sees("", "You are number 2")
    site.api.presence("Ivy", "on")
    assert centre.ivy.pick_up()["From"].startswith('"Sam"')
    caller.text.write("Help")
    centre.psap.text.sees("Sam", "Help")
