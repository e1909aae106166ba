"""Emergency calls from start to finish, most of them with the configuration in docs/psap.md."""
import json
import re
from types import SimpleNamespace

import pytest

from harness.control import notification, outcome, refer, side_dialog
from harness.guide import Guide
from harness.outside import baresip, levels, sipp_on_loopback, tone_file
from harness.programs import free_port, is_bound, wait_for
from harness.site import (
    ALL,
    GREETED,
    LOCATION,
    PIDF,
    PLACE,
    additional_data,
    agent,
    decline,
    is_cancelled,
    let_ring,
    section,
    service,
    stays_quiet,
    subscriber,
    table,
)


@pytest.fixture
def psap(site):
    people = SimpleNamespace(
        alex=site.phone("Alex", ALL), maria=site.phone("Maria"), asl=site.phone("asl", ALL), other=site.phone("Other")
    )
    guide = Guide("psap.md", {5072: people.asl.sip.where, 5080: people.other.sip.where})
    site.start(guide.config)
    guide.register(people.alex, people.maria)
    return people


def test_a_signing_caller_gets_an_interpreter_while_the_agent_rings(site, psap):
    device = additional_data("DeviceInfo", "<DeviceMfgr>Acme</DeviceMfgr>")
    headers = {
        "P-Asserted-Identity": "<tel:+15550199>",
        "Call-Info": "<cid:part2@test>;purpose=EmergencyCallData.DeviceInfo",
    }
    caller = site.dial("Dana", media=ALL, video="ase", text="en", parts=[LOCATION, device], headers=headers)
    assert "a=hlang-send:ase\r\na=hlang-recv:ase\r\n" in section(caller.answer.body, "video")

    invites = [let_ring(psap.alex), let_ring(psap.asl)]
    for invite in invites:
        assert invite["Priority"] == "emergency" and invite["P-Asserted-Identity"] == "<tel:+15550199>"
        assert invite["From"].startswith(f'"Dana" <{caller.uri}>') and "isfocus" in invite["Contact"]
        assert invite["Geolocation"] == "<cid:part1@test>" and PIDF in invite.body and device[1] in invite.body
        assert headers["Call-Info"] in invite.all("Call-Info") and "urn:service:sos" in invite["History-Info"]
        assert re.search(r"<urn:emergency:uid:incidentid:\w+:psap.example>", " ".join(invite.all("Call-Info")))
        assert "a=hlang-send:ase" in section(invite.body, "video")

    caller.text.write("Fire in the kitchen.")
    psap.asl.pick_up(invites[1])
    psap.asl.text.sees("Dana", "Fire in the kitchen.")
    psap.alex.pick_up(invites[0])
    psap.alex.text.reads({"Dana": "Fire in the kitchen.", "": f"{GREETED}Location: {PLACE}\u2028"})
    psap.asl.audio.sing(800)
    psap.alex.audio.hears(800)
    stays_quiet(psap.maria)
    site.api.wait_for_call(caller.conference, state="connected", agent="Alex", services=["asl"])
    assert site.api.party(caller.conference, "Dana")["location"]["description"] == PLACE

    psap.alex.hang_up()
    caller.is_hung_up_on()
    psap.asl.is_hung_up_on()


def test_two_call_takers_type_at_once(site, psap):
    caller = site.dial("Dana", media=("text",), text="en")
    psap.alex.pick_up()
    site.api.post(f"conferences/{caller.conference}/participants", {"agent": "Maria"})
    psap.maria.pick_up()
    for first, second in zip("Help is coming.", "Are you hurt?  "):
        psap.alex.text.write(first)
        psap.maria.text.write(second)
    caller.text.sees("Alex", "Help is coming.")
    caller.text.sees("Maria", "Are you hurt?  ")
    stays_quiet(psap.asl)


@pytest.mark.parametrize(
    "needs, taker",
    [
        ({"media": ALL}, "alex"),
        ({"audio": "es"}, "maria"),
        ({"audio": "a=lang:es-MX"}, "maria"),
        ({"headers": {"Accept-Contact": '*;language="fr,es"'}}, "maria"),
        ({"parts": [subscriber("<lang><language-tag>es</language-tag></lang>")]}, "maria"),
    ],
)
def test_routing_by_video_and_by_language(site, psap, needs, taker):
    if taker == "alex":  # All else being equal, it would be Maria's turn.
        first = site.dial("First")
        psap.alex.pick_up()
        psap.alex.hang_up()
        first.is_hung_up_on()
    caller = site.dial("Dana", **needs)
    getattr(psap, taker).pick_up()
    site.api.wait_for_call(caller.conference, agent=taker.title(), services=[])


def test_the_best_there_is_answers_when_the_best_is_paused(site, psap):
    site.api.presence("Maria", "paused")
    caller = site.dial("Diego", audio="eu es", text="a=hlang-recv:es")
    assert "a=hlang-send:es\r\na=hlang-recv:es\r\n" in section(caller.answer.body, "audio")
    assert "hlang-recv" not in section(caller.answer.body, "text")
    psap.alex.pick_up()
    psap.alex.text.sees("", "No service is available for the caller's language or medium: audio eu es, text es.")


def test_a_queued_caller_is_told_in_every_medium_and_loses_no_text(site, psap):
    site.api.presence("Maria", "off")
    first = site.dial("First")
    psap.alex.pick_up()
    second = site.dial("Second", text="es")
    third = site.dial("Third", "112", ALL)
    second.text.sees("", "Es el número 1 de la cola.")
    third.text.sees("", "You are number 2 in the queue.")
    third.audio.hears(425)
    wait_for(lambda: sum(packet.marker for packet in third.video.packets) > 2, what="a picture")
    assert site.api.get("queues")[0]["calls"] == [second.conference, third.conference]
    assert site.bridge.metric("tercet_calls_waiting") == 2 and site.bridge.metric("tercet_agents_free") == 0

    third.text.write("Flat 3, ")
    third.text.write("14 Mill Lane")
    second.text.write("Socorro")
    second.hang_up()
    third.text.sees("", "You are number 1 in the queue.")
    first.hang_up()
    psap.alex.is_hung_up_on()
    psap.alex.pick_up()
    psap.alex.text.sees("Third", "Flat 3, 14 Mill Lane")
    assert site.api.get(f"calls/{second.conference}")["state"] == "unanswered"
    assert "Socorro" in [each["text"] for each in site.api.get(f"calls/{second.conference}/text")["passages"]]


def test_failure_moves_on_to_the_next_agent_and_a_deserted_queue_overflows(site, psap):
    caller = site.dial("Dana", media=ALL, parts=[LOCATION])
    decline(psap.alex)
    invite = let_ring(psap.maria)
    for name in ("Alex", "Maria"):
        site.api.presence(name, "off")
    psap.maria.sip.respond(invite, 480, tag=psap.maria.dialog.tag)
    assert PIDF in psap.other.pick_up().body
    caller.text.write("Hello")
    psap.other.text.sees("Dana", "Hello")


@pytest.mark.parametrize("number", ["112", "911", "999", "sos", "tel:112;phone-context=+44", "urn:service:sos.fire"])
def test_with_no_agent_the_caller_waits_and_others_join_by_its_uri(site, number):
    site.start()
    caller = site.dial("Dana", number)
    caller.text.sees("", "Please wait. You can type now")
    caller.text.write("Help")
    (conference,) = site.api.get("conferences")
    assert conference["emergency"] and conference["call_id"] and conference["incident_id"]
    site.dial("Taker", conference["uri"]).text.reads({"Dana": "Help", "": GREETED})
    site.api.wait_for_call(caller.conference, state="connected")


def test_unreadable_extras_never_cost_the_call(site, psap):
    broken = [
        ("application/pidf+xml", "<presence><tuple>" + "<a>" * 9000),
        subscriber("<lang><<"),
        ("text/xml", "\0\1"),
    ]
    headers = {
        "Accept-Contact": '*;language="',
        "Geolocation": "<https://lis.example/abc>, <",
        "Call-Info": ";;purpose=relay",
    }
    caller = site.dial("Dana", parts=broken, headers=headers, audio="a=hlang-send:" + "x" * 500 + " <b>")
    assert "<https://lis.example/abc>" in psap.alex.pick_up()["Geolocation"]
    location = site.api.get(f"calls/{caller.conference}")["location"]
    assert location["unreadable"] and location["references"] == ["https://lis.example/abc"]


def test_no_interpreter_is_added_to_a_call_that_has_a_relay(site, psap):
    provider = additional_data("ProviderInfo", "<TypeOfProvider>Relay Provider</TypeOfProvider>")
    site.dial("Dana", media=ALL, video="ase", parts=[provider])
    psap.alex.pick_up()
    stays_quiet(psap.asl)


def test_two_services_are_chained_and_a_failed_one_is_replaced(site):
    taker, busy, bsl, swedish, expert = (site.phone(name, ALL) for name in ("Sven", "busy", "bsl", "swedish", "poison"))
    site.start(
        agent(taker, languages=["sv"]),
        service(expert, kind="expert", languages=["bfi", "sv"]),
        service(busy, languages=["bfi", "en"]),
        service(bsl, languages=["bfi", "en"]),
        service(swedish, kind="translation", media=["audio"], languages=["en", "sv"]),
    )
    caller = site.dial("Dana", media=ALL, video="sgn-GB")
    decline(busy, 503)
    bsl.pick_up()
    swedish.sections = {"audio": swedish.sections["audio"]}
    assert "m=video" not in swedish.pick_up().body
    taker.pick_up()
    stays_quiet(expert)
    site.api.post(f"conferences/{caller.conference}/participants", {"service": "poison"})
    assert expert.pick_up()["Priority"] == "emergency"
    site.api.wait_for_call(caller.conference, services=["bsl", "swedish", "poison"])


@pytest.mark.parametrize("allowed", [False, True])
def test_the_callers_own_service_is_offered_and_used_only_if_allowed(site, allowed):
    taker, ours, theirs = (site.phone(name, ALL) for name in ("Alex", "asl", "own"))
    site.start(
        table("[psap]", caller_services=[theirs.uri] * allowed), agent(taker), service(ours, languages=["ase", "en"])
    )
    card = f"<related><parameters><type><text>agent</text></type></parameters><uri>{theirs.uri}</uri></related>"
    caller = site.dial("Dana", media=ALL, video="ase", parts=[subscriber(card)])
    taker.pick_up()
    (theirs if allowed else ours).pick_up()
    stays_quiet(ours if allowed else theirs)
    if not allowed:
        taker.text.sees("", f"The caller asks for this service: {theirs.uri}")
        suggested = site.api.get(f"calls/{caller.conference}")["suggested_service"]
        site.api.post(f"conferences/{caller.conference}/participants", {"service": suggested})
        theirs.pick_up()


@pytest.mark.parametrize("how", ["uri", "agent", "queue", "refer"])
def test_transfer_releases_the_call_taker_once_the_target_answers(site, psap, how):
    caller = site.dial("Dana", media=ALL, parts=[LOCATION])
    first = psap.alex.pick_up()
    target = psap.maria if how in ("agent", "queue") else psap.other
    uri = f"{psap.other.uri};serviceurn=urn:service:sos.fire"
    if how == "refer":
        refer(psap.alex.dialog, uri)
    else:
        site.api.post(
            f"conferences/{caller.conference}/transfer",
            {how: {"uri": uri, "agent": "Maria", "queue": "emergency"}[how]},
        )
    invite = let_ring(target)
    assert PIDF in invite.body and invite.all("Call-Info") == first.all("Call-Info")
    assert (invite.uri == "urn:service:sos.fire") == (target is psap.other)
    stays_quiet(psap.alex, "BYE")
    target.pick_up(invite)
    if how == "refer":
        assert outcome(psap.alex.dialog) == 200
        psap.alex.hang_up()
    else:
        psap.alex.is_hung_up_on()
    target.text.write("Fire service.")
    wait_for(lambda: "Fire service." in caller.text.read().values())
    stays_quiet(caller, "BYE")


def test_a_failed_transfer_leaves_the_call_taker_in_the_call(site, psap):
    caller = site.dial("Dana", media=ALL)
    psap.alex.pick_up()
    site.api.post(f"conferences/{caller.conference}/transfer", {"uri": psap.other.uri})
    decline(psap.other)
    psap.alex.text.sees("", f"The call to {psap.other.uri} failed.")
    stays_quiet(psap.alex, "BYE")


def dropped_call(site, psap):
    caller = site.dial("Dana", media=ALL, video="ase", text="en", parts=[LOCATION])
    invite = psap.alex.pick_up()
    psap.asl.pick_up()
    site.api.wait_for_call(caller.conference, services=["asl"])
    assert "in a call" in site.api.post(f"calls/{caller.conference}/callback", refused=409)
    caller.hang_up()
    psap.alex.is_hung_up_on()
    psap.asl.is_hung_up_on()
    return caller, invite


def test_call_back_with_the_same_media_languages_and_services(site, psap):
    caller, first = dropped_call(site, psap)
    conference = site.api.post(f"calls/{caller.conference}/callback")
    assert PIDF in psap.alex.pick_up().body
    invite = caller.pick_up()
    assert invite["Priority"] == "psap-callback" and invite["Resource-Priority"] == "esnet.0"
    assert invite["P-Asserted-Identity"] == "<sip:+15550100@psap.example;user=phone>"
    assert invite["From"].startswith(invite["P-Asserted-Identity"]) and "Mill" not in invite.body
    assert "a=hlang-send:ase" in section(invite.body, "video") and "a=hlang-recv:en" in section(invite.body, "text")
    (shared,) = set(invite.all("Call-Info")) & set(first.all("Call-Info"))
    assert "IncidentId" in shared and len(invite.all("Call-Info")) == 2
    psap.asl.pick_up()
    psap.alex.text.write("We were cut off.")
    caller.text.sees("Alex", "We were cut off.")
    site.api.wait_for_call(conference["id"], kind="callback", callback_of=caller.conference, state="connected")


def test_call_back_with_each_of_them_changed(site, psap):
    caller, _ = dropped_call(site, psap)
    changes = {"agent": "Maria", "media": ["text"], "languages": ["de"], "services": []}
    conference = site.api.post(f"calls/{caller.conference}/callback", changes)
    psap.maria.pick_up()
    invite = decline(caller)
    assert re.findall(r"m=(\w+)", invite.body) == ["text"] and "a=hlang-send:de" in invite.body
    psap.maria.text.sees("", "failed")
    psap.maria.is_hung_up_on()
    stays_quiet(psap.asl)
    site.api.wait_for_call(conference["id"], state="unanswered", failure="486 Reason")


def test_a_caller_who_gives_up_stops_the_ringing(site, psap):
    caller = site.dial("Dana", media=ALL, video="ase")
    invites = [let_ring(psap.alex), let_ring(psap.asl)]
    caller.hang_up()
    is_cancelled(psap.alex, invites[0])
    is_cancelled(psap.asl, invites[1])
    site.api.wait_for_call(caller.conference, state="unanswered", abandoned=True, follow_up="open")


def test_baresip_calls_112_hears_the_recording_and_then_sipp_as_the_agent(site, spawn, tmp_path):
    port = free_port()
    taker = sipp_on_loopback(spawn, port, 1, "-sn", "uas", "-rtp_echo")
    wait_for(lambda: is_bound(port))
    tone_file(tmp_path / "wait.wav", 1000, 22050, 1)
    site.start(
        table("[[messages]]", language="en", waiting_sound="wait.wav"),
        table("[[agents]]", uri=f"sip:taker@127.0.0.1:{port}", logged_on=False),
    )
    phone = baresip(spawn, tmp_path / "phone", site.bridge.uri("112"))

    def heard_seconds():
        return sum(path.stat().st_size for path in (tmp_path / "phone").glob("dump-*-dec.wav")) / 16000

    wait_for(lambda: heard_seconds() > 3)
    site.api.presence("taker", "on")
    (call,) = site.api.get("calls")
    site.api.wait_for_call(call["id"], state="connected", agent="taker")
    start = heard_seconds() + 0.5
    wait_for(lambda: heard_seconds() > start + 2)
    phone.stop()
    taker.finish()
    (heard,) = (tmp_path / "phone").glob("dump-*-dec.wav")
    early = tmp_path / "early.wav"
    early.write_bytes(heard.read_bytes()[:48000])
    assert levels(early, 1000)[0] > 1500
    recording, own_voice_from_sipp = levels(heard, 1000, 600, start=start)
    assert recording < 200 and own_voice_from_sipp > 1500


def test_state_subscriptions(site, psap):
    watcher = site.phone("Watcher")
    element, whole = (side_dialog(watcher, site.bridge.uri("any")) for _ in range(2))
    assert (
        element.request("SUBSCRIBE", headers={"Event": "emergency-ElementState;min-rate=1", "Expires": 600}).status
        == 200
    )
    for _ in range(2):
        notify = notification(element, "emergency-ElementState")
        assert notify["Content-Type"] == "application/EmergencyCallData.ElementState+json"
        assert "min-rate=1" in notify["Subscription-State"]
        assert json.loads(notify.body) == {"elementId": "psap.example", "state": "Normal", "reason": ""}
    assert whole.request("SUBSCRIBE", headers={"Event": "emergency-ServiceState"}).status == 200

    def next_state():
        body = json.loads(notification(whole, "emergency-ServiceState").body)
        assert body["service"] == {"name": "Bridge", "domain": "psap.example", "serviceId": "psap.example"}
        return body["serviceState"]["state"]

    assert next_state() == "Normal"
    for name in ("Alex", "Maria"):
        site.api.presence(name, "off")
    assert next_state() == "Unstaffed"
    site.api.request("PUT", "state/service", {"state": "MajorIncidentInProgress", "reason": "Flood"})
    assert next_state() == "MajorIncidentInProgress"
    site.bridge.process.send_signal(site.bridge.stop_signal)
    assert next_state() == "GoingDown"
    site.bridge.finish()
