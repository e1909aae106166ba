"""What a call taker is shown of a caller's place, language and data, and what their phone is sent."""
import re

import pytest

from harness.site import ALL, LOCATION, PIDF, PLACE, SOS, additional_data, agent, service, stays_quiet, subscriber

NAMESPACES = (
    'xmlns="urn:ietf:params:xml:ns:pidf" xmlns:dm="urn:ietf:params:xml:ns:pidf:data-model" '
    'xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:gml="http://www.opengis.net/gml" '
    'xmlns:gs="http://www.opengis.net/pidflo/1.0" xmlns:e="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr:ext" '
    'xmlns:x="urn:example:vendor"'
)
NO_TRUST = "[access]\ntrust_loopback = false\nopen_emergency_calls = true\n"


def pidf(**holders):
    names = {"device": "dm:device", "person": "dm:person", "tuple": "tuple"}
    inner = "".join(
        f"<{names[kind]}><gp:geopriv><gp:location-info>{info}</gp:location-info></gp:geopriv></{names[kind]}>"
        for kind, info in holders.items()
    )
    return "application/pidf+xml", f"<presence {NAMESPACES}>{inner}</presence>"


def civic(fields):
    return f'<civicAddress xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr">{fields}</civicAddress>'


def comment(text):
    return additional_data("Comment", f"<Comment>{text}</Comment>")


def shown(site, caller):
    return site.api.get(f"calls/{caller.conference}")


def update(caller, location):
    pieces = [("application/sdp", caller.description()), location]
    body = "".join(f"--cut\r\nContent-Type: {kind}\r\n\r\n{content}\r\n" for kind, content in pieces) + "--cut--\r\n"
    assert caller.dialog.request("INVITE", body, {"Content-Type": "multipart/mixed;boundary=cut"}).status == 200


def test_the_right_place_is_shown(site):
    point = "<gml:Point><gml:pos>48.1 11.5</gml:pos></gml:Point>"
    circle = "<gs:Circle><gml:pos>53.5 10.0</gml:pos><gs:radius>20</gs:radius></gs:Circle>"
    old = "<gml:location><gml:Point><gml:coordinates>33:27:00S 70:39:00W</gml:coordinates></gml:Point></gml:location>"
    motorway = "<RD>Nord</RD><e:STP>Autoroute</e:STP><e:MP>17</e:MP><x:lane>slow</x:lane>"
    site.start()
    for location, description in [
        (pidf(person=circle, device=point), "48.10000, 11.50000"),
        (pidf(tuple=civic("<HNO>4<!-- c -->2</HNO><RD>Oak <![CDATA[&]]> Elm</RD>")), "42 Oak & Elm"),
        (pidf(tuple=civic("<LOC>stairs <2nd door</LOC><RD>Oak</RD>")), "Oak, stairs <2nd door (only partly read)"),
        (pidf(tuple=civic(motorway)), "Autoroute Nord, milepost 17, lane: slow"),
        (pidf(tuple=old), "-33.45000, -70.65000"),
        (pidf(tuple="<x:Point><x:pos>1 2</x:pos></x:Point>" + point), "48.10000, 11.50000"),
    ]:
        assert shown(site, site.dial("Dana", parts=[location]))["location"]["description"] == description


def test_the_last_good_place_stays_and_is_the_one_passed_on(site):
    alex = site.phone("Alex")
    site.start(agent(alex))
    site.api.presence("Alex", "paused")
    caller = site.dial("Dana", parts=[pidf(tuple=civic("<RD>Oak</RD>"))])
    update(caller, LOCATION)
    update(caller, pidf(tuple=""))
    location = shown(site, caller)["location"]
    assert (location["description"], location["stale"]) == (PLACE, True)

    site.api.presence("Alex", "on")
    invite = alex.pick_up()
    assert PIDF in invite.body and invite.body.count("<presence") == 1
    assert f"Content-ID: <{re.fullmatch('<cid:(.*)>', invite['Geolocation'])[1]}>" in invite.body


def test_deep_nesting_costs_neither_the_call_nor_what_follows_it(site):
    site.start()
    nested = "<lang>" * 4000 + "</lang>" * 4000
    caller = site.dial("Dana", parts=[LOCATION, subscriber(nested + "<lang><language-tag>es</language-tag></lang>")])
    call = shown(site, caller)
    assert call["location"]["description"] == PLACE
    assert call["data"] == [{"kind": "subscriber", "text": "languages: es (only partly read)"}]


@pytest.mark.parametrize(
    "method",
    [
        {"video": "ase"},
        {"video": "a=lang:ase"},
        {"headers": {"Contact": '<sip:dana@127.0.0.1:9>;language="ase"'}},
        {"headers": {"a": '*;languages="sgn-US"'}},
        {"parts": [subscriber("<lang><language-tag>a<!-- c -->se</language-tag></lang>")]},
        {"parts": [additional_data("ProviderInfo", "<TypeOfProvider>Client</TypeOfProvider><Language>ase</Language>")]},
    ],
)
def test_every_way_to_name_a_sign_language_brings_an_interpreter(site, method):
    alex, asl = site.phone("Alex", ALL), site.phone("asl", ALL)
    site.start(agent(alex, languages=["en"]), service(asl, kind="relay", languages=["ase", "en"]))
    caller = site.dial("Dana", media=ALL, **method)
    asl.pick_up()
    alex.pick_up()
    site.api.wait_for_call(caller.conference, state="connected", services=["asl"])


def test_a_carriers_language_and_a_phones_menus_bring_nobody(site):
    alex, french = site.phone("Alex"), site.phone("french")
    site.start(agent(alex, languages=["en"]), service(french, kind="relay", languages=["fr", "en"]))
    carrier = "<TypeOfProvider>Telecom Provider</TypeOfProvider><Language>fr</Language>"
    site.dial("Dana", parts=[additional_data("ProviderInfo", carrier)], headers={"Accept-Language": "fr"})
    alex.pick_up()
    stays_quiet(french)


def test_a_stranger_says_where_they_are_and_steers_nothing(site):
    alex = site.phone("Alex")
    site.start(NO_TRUST, agent(alex))
    references = [
        "<sip:x@example.org>;answer-after=0",
        "<urn:emergency:uid:incidentid:theirs12345:example.org>;purpose=emergency-IncidentId",
        "<cid:part2@test>;purpose=EmergencyCallData.Comment;answer-after=0",
    ]
    headers = {"Call-Info": ", ".join(references), "Alert-Info": "<sip:x@example.org>;info=auto-answer"}
    caller = site.dial("Dana", parts=[LOCATION, comment("Deaf"), ("application/x-dial", "press 9")], headers=headers)
    invite = alex.pick_up()
    assert not re.search("answer-after|auto-answer|theirs|press 9", repr(invite))
    assert "<cid:part2@test>;purpose=EmergencyCallData.Comment" in invite.all("Call-Info") and PIDF in invite.body
    call = shown(site, caller)
    assert f"<{call['incident_id']}>;purpose=emergency-IncidentId" in invite.all("Call-Info")
    assert [fact["text"] for fact in call["data"]] == ["Deaf", "Left out: application/x-dial"]


def test_what_we_forgive_is_mended_before_it_goes_on(site):
    alex = site.phone("Alex")
    site.start(agent(alex))
    headers = {
        "From": 'Ann "A" Lee <sip:Ann Lee@example.org>;tag=1',
        "P-Asserted-Identity": "<tel:+1 555 0199>",
        "Geolocation": "cid:part1@test, https://lis.example/a b",
        "Call-Info": "https://example.org/é;purpose=info;note=two words",
    }
    site.dial("Ann", SOS, parts=[LOCATION], headers=headers)
    invite = alex.pick_up()
    assert invite["From"].startswith(r'"Ann \"A\" Lee" <sip:Ann%20Lee@example.org>;tag=')
    assert invite["P-Asserted-Identity"] == "<tel:+15550199>"
    assert invite["Geolocation"] == "<cid:part1@test>, <https://lis.example/a%20b>"
    assert '<https://example.org/%C3%A9>;purpose=info;note="two words"' in invite.all("Call-Info")


def test_the_callers_data_outlives_a_restart(site, tmp_path):
    flags = ("--state", str(tmp_path / "state"))
    site.start(flags=flags)
    caller = site.dial("Dana", parts=[LOCATION, comment("Gate code 12")])
    caller.hang_up()
    site.bridge.stop()
    site.start(flags=flags)
    call = shown(site, caller)
    assert (call["location"]["description"], call["data"]) == (PLACE, [{"kind": "comment", "text": "Gate code 12"}])
