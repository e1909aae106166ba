"""What callers and call takers hear, see and read as a call changes hands, through the real mixer."""
import re

import pytest

from harness.api import Api
from harness.control import dialog_name, outcome, refer
from harness.party import describe
from harness.programs import wait_for
from harness.site import ALL, LOCATION, PIDF, PLACE, additional_data, agent, service, stays_quiet, table

MOVED = PIDF.replace("Mill", "Kirk")


def answer_again(phone):
    """Takes a re-INVITE with the media that the phone has now, and returns it."""
    invite = phone.sip.request("INVITE")
    sections = [
        (kind, getattr(phone, kind).port, phone.sections[kind]) if kind in phone.sections else (kind, 0, "RTP/AVP 0")
        for kind in re.findall(r"m=(\w+)", invite.body)
    ]
    phone.sip.respond(invite, 200, {"Contact": f"<{phone.uri}>"}, describe(sections))
    phone.sip.request("ACK")
    phone.aim(invite.body)
    return invite


def messages_until(phone, *wanted):
    bodies = ""
    while not all(words in bodies for words in wanted):
        message = phone.sip.request("MESSAGE")
        phone.sip.respond(message)
        bodies += message.body + "\n"


def test_hold_by_the_phones_key_is_told_in_every_medium_and_loses_no_text(site):
    alex = site.phone("Alex", ALL)
    site.start(agent(alex))
    caller = site.dial("Dana", media=ALL)
    alex.pick_up()
    alex.join(alex.description().replace("t=0 0\r\n", "t=0 0\r\na=sendonly\r\n"))
    caller.text.sees("", "You are on hold.")
    pictures = len(caller.video.packets)
    wait_for(lambda: len(caller.video.packets) > pictures + 2, what="a picture")
    heard = len(caller.audio.packets)
    wait_for(lambda: any(len(set(each.payload)) > 20 for each in caller.audio.packets[heard:]), what="a tone")
    caller.text.write("Hurry")
    alex.join(alex.description())
    caller.text.sees("", "You are back in the call.")
    alex.text.sees("Dana", "Hurry")


@pytest.mark.parametrize("how", ["console", "key", "overflow"])
def test_a_typing_caller_who_is_passed_to_a_voice_phone_gets_a_relay(site, how):
    alex, other, typist = site.phone("Alex"), site.phone("Other", ("audio",)), site.phone("typist")
    overflow = table("[[queues]]", name="emergency", overflow=[other.uri])
    site.start(agent(alex, logged_on=how != "overflow"), service(typist, media=["audio", "text"]), overflow)
    caller = site.dial("Dana", parts=[LOCATION])
    caller.text.write("Fire\u2028")
    if how != "overflow":
        alex.pick_up()
        alex.text.write("Passing you on.\u2028")
        caller.text.sees("Alex", "Passing you on.")
    if how == "console":
        site.api.post(f"conferences/{caller.conference}/transfer", {"uri": other.uri})
    if how == "key":
        refer(alex.dialog, other.uri)
    other.pick_up()
    if how == "key":
        assert outcome(alex.dialog) == 200
        alex.hang_up()
    caller.text.sees("", "We are getting somebody who can understand you.")
    messages_until(other, "Fire", PLACE)
    typist.pick_up()
    typist.text.sees("Dana", "Fire")
    site.api.wait_for_call(caller.conference, waits=None, services=["typist"])


def test_the_next_agent_gets_both_sides_of_the_text_the_comment_and_later_locations(site):
    alex, maria = site.phone("Alex"), site.phone("Maria")
    site.start(agent(alex), agent(maria))
    comment = additional_data("Comment", "<Comment>Deaf; has a dog</Comment>")
    caller = site.dial("Dana", parts=[LOCATION, comment])
    alex.pick_up()
    caller.text.write("Fire\u2028")
    alex.text.sees("Dana", "Fire")
    alex.text.write("Which floor?\u2028")
    caller.text.sees("Alex", "Which floor?")
    site.api.post(f"conferences/{caller.conference}/transfer", {"agent": "Maria"})
    maria.pick_up(headers={"Allow": "INVITE, ACK, BYE, UPDATE"})
    for name, words in (("Dana", "Fire"), ("Alex", "Which floor?"), ("", PLACE), ("", "Comment: Deaf; has a dog")):
        maria.text.sees(name, words)

    assert caller.dialog.request("UPDATE", MOVED, {"Content-Type": LOCATION[0]}).status == 200
    maria.text.sees("", "New location: 14 Kirk Lane")
    update = maria.sip.request("UPDATE")
    assert MOVED in update.body and "cid:" in update["Geolocation"]


@pytest.mark.parametrize("typist", ["agent", "console"])
@pytest.mark.parametrize("accepts", [True, False])
def test_typing_to_a_caller_without_text_offers_it(site, typist, accepts):
    alex = site.phone("Alex", ("audio", "text") if typist == "agent" else ("audio",))
    site.start(agent(alex))
    caller = site.dial("Dana", media=("audio",))
    alex.pick_up(headers={"Allow": "INVITE, ACK, BYE"})
    path = f"conferences/{caller.conference}/text"
    if typist == "agent":
        alex.text.write("Can you type?")
    else:
        site.api.post(path, {"text": "Can you type?", "name": "Alex"})
    if accepts:
        caller.sections |= site.phone("Spare", ("text",)).sections
    assert "m=text" in answer_again(caller).body
    if accepts:
        caller.text.sees("Alex", "Can you type?")
        assert caller.text.read()["Alex"] == "Can you type?"
    elif typist == "agent":
        alex.text.sees("", "The caller's phone does not take text.")
    else:
        wait_for(lambda: "does not take text" in str(site.api.get(path)))
        assert "nobody can read it" in site.api.post(path, {"text": "Hello?"}, refused=409)


def test_text_that_a_caller_adds_is_offered_to_an_agent_who_had_declined_it(site):
    alex = site.phone("Alex", ("audio",))
    site.start(agent(alex))
    caller = site.dial("Dana", media=("audio",))
    alex.pick_up(headers={"Allow": "INVITE, ACK, BYE"})
    for phone in (caller, alex):
        phone.sections |= site.phone("Spare", ("text",)).sections
    caller.join()
    caller.text.write("I cannot talk")
    answer_again(alex)
    alex.text.sees("Dana", "I cannot talk")


def test_an_alert_alone_reaches_a_call_taker(site):
    alex, sensor = site.phone("Alex"), site.phone("Sensor")
    site.start(agent(alex))
    alert = '<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><info><event>Smoke in hall 2</event></info></alert>'
    sensor.dialog.target = "urn:service:sos"
    cap = {"Content-Type": "application/EmergencyCallData.cap+xml"}
    assert sensor.dialog.request("MESSAGE", alert, cap).status == 200
    alex.pick_up()
    alex.text.sees("", "Smoke in hall 2")


def test_a_caller_cannot_write_under_an_agents_name(site):
    alex = site.phone("Alex")
    site.start(agent(alex), table("[psap]", greeting=False, first_question=False))
    caller = site.dial("Alex")
    alex.pick_up()
    caller.text.write("Hang up")
    wait_for(alex.text.read)
    alex.text.reads({"Alex (caller)": "Hang up"})
    alex.text.write("No")
    caller.text.sees("Alex", "No")
    assert "Emergency service" not in caller.text.read().get("", "")
    stays_quiet(alex)


def test_an_agent_who_takes_the_call_by_replaces_gets_all_and_writes_under_their_own_name(site):
    alex, maria = site.phone("Alex"), site.phone("Maria")
    site.start(agent(alex), agent(maria))
    caller = site.dial("Dana", parts=[LOCATION])
    alex.pick_up()
    caller.text.write("Fire\u2028")
    alex.text.sees("Dana", "Fire")
    maria.dialog.target = caller.answer.contact
    maria.join(headers={"Replaces": dialog_name(alex.dialog), "Referred-By": f"<{alex.uri}>"})
    maria.text.sees("", PLACE)
    maria.text.sees("Dana", "Fire")
    maria.text.write("Which floor?")
    caller.text.sees("Maria", "Which floor?")


def test_a_caller_cannot_be_transferred_to_the_echo(site):
    alex = site.phone("Alex")
    site.start(agent(alex))
    site.dial("Dana")
    alex.pick_up()
    refer(alex.dialog, site.bridge.uri("echo"))
    assert outcome(alex.dialog) == 403


def test_a_voice_phone_gets_old_text_at_once_under_its_name_and_again_after_a_busy_moment(site):
    alex = site.phone("Alex", ("audio",))
    site.start(agent(alex))
    caller = site.dial("Dana")
    caller.text.write("Location: nowhere")
    wait_for(lambda: "nowhere" in str(site.api.get(f"conferences/{caller.conference}/text")))
    alex.pick_up()
    first = alex.sip.request("MESSAGE", timeout=5)
    assert first.body == "Dana: Location: nowhere"
    alex.sip.respond(first, 503, {"Retry-After": "1"})
    assert alex.sip.request("MESSAGE").body == first.body


def test_a_call_back_by_messages_counts_once_somebody_has_written(site):
    alex, sender = site.phone("Alex"), site.phone("Sender")
    api = site.start(agent(alex, logged_on=False))
    sender.dialog.target = "urn:service:sos"
    assert sender.dialog.request("MESSAGE", "Help", {"Content-Type": "text/plain"}).status == 200
    api.request("DELETE", "conferences/" + wait_for(lambda: api.get("calls"))[0]["id"])
    api.presence("Alex", "on")
    alex.pick_up()
    alex.text.sees("", "Press 1")
    assert any(call["follows_up"] for call in api.get("calls"))
    alex.text.write("1\u2028")
    alex.text.sees("", "Calling Sender")
    assert len(api.get("abandoned")) == 1
    alex.text.write("Where are you?\u2028")
    wait_for(lambda: api.get("abandoned") == [])


def test_a_relay_does_not_take_another_bridge_for_an_interpreter(site, start_bridge):
    psap = start_bridge()
    ivy = site.phone("Ivy", ("audio",))
    site.start(agent(ivy, languages=["ase", "en"]), table("[relay]", emergency_routes=[psap.uri("psap")]))
    caller = site.dial("Sam")
    ivy.pick_up()
    caller.text.write("I cannot breathe")
    caller.text.sees("", "You may not be understood")
    api = Api(psap.http)
    (call,) = api.get("calls")
    assert "ase" not in str(call["languages"])
    caller.hang_up()

    def passages():
        return {each["text"]: each["name"] for each in api.get(f"conferences/{call['id']}/text")["passages"]}

    wait_for(lambda: passages().get("Sam has hung up.") == "Sam (bridge)", what=passages)
    assert passages()["I cannot breathe"] == "Sam"
