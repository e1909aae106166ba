"""Parties who take part by SIP MESSAGE."""
import pytest

from harness.outside import sipp
from harness.programs import wait_for
from harness.sip import Dialog
from harness.site import GREETED, GREETING, LOCATION, PIDF, PLACE, SOS, agent, stays_quiet, table
from harness.tty import Tty

PLAIN = {"Content-Type": "text/plain"}
QUICK = table("[tty]", turn_end_with_token_seconds=0.8, opening_seconds=0.2, spaces=0)


def send(phone, uri, body, headers=PLAIN, status=200):
    """Outside any dialog, as an SMS gateway does."""
    once = Dialog(phone.sip, uri)
    once.local = f"<{phone.uri}>;tag={once.tag}"
    response = once.request("MESSAGE", body, {"Contact": None, **headers})
    assert response.status == status, response
    return response


def receive(phone, status=200):
    message = phone.sip.request("MESSAGE")
    phone.sip.respond(message, status)
    return message


def test_an_sms_to_the_emergency_number_is_a_call_that_can_be_upgraded(site):
    alex, sender = site.phone("Alex"), site.phone("+15550199")
    site.start(agent(alex))
    body = (
        f"--b\r\nContent-Type: text/plain\r\n\r\nFire!\r\n--b\r\nContent-Type: {LOCATION[0]}\r\n\r\n{PIDF}\r\n--b--\r\n"
    )
    send(sender, SOS, body, {"Content-Type": "multipart/mixed;boundary=b"})
    assert receive(sender).body.startswith("Please wait.")
    send(sender, site.bridge.uri("911"), "Flat 3\nupstairs")
    invite = alex.pick_up()
    assert PIDF in invite.body and "Fire!" not in invite.body and invite["From"].startswith(f"<{sender.uri}>")
    alex.text.reads({"***0199": "Fire!\u2028Flat 3\u2028upstairs\u2028", "": f"{GREETED}Location: {PLACE}\u2028"})
    assert receive(sender).body == GREETING
    alex.text.write("Get out. Can you")
    reply = receive(sender)
    assert (reply.body, reply.uri) == ("Get out.", sender.uri) and "911" in reply["From"]
    (conference,) = site.api.get("conferences")
    assert conference["location"]["description"] == PLACE and conference["participants"][0]["gateway"] == "messages"

    sender.dialog.target = SOS
    assert sender.join().contact == conference["uri"]
    assert receive(sender).body == "Can you"
    sender.text.write("Now live")
    alex.text.sees("***0199", "upstairs\u2028Now live")
    alex.text.write(" hear me?")
    sender.text.reads({"Alex": " hear me?"})
    sender.audio.sing(700)
    alex.audio.hears(700)
    assert len(site.api.get("conferences")) == 1
    sender.hang_up()
    alex.is_hung_up_on()


def test_in_a_dialog(site):
    site.start()
    ann, bob = site.dial("Ann", "room"), site.dial("Bob", "room", ("audio",))
    assert bob.dialog.request("MESSAGE", "I cannot talk", PLAIN).status == 200
    ann.text.reads({"Bob": "I cannot talk\u2028"})
    ann.text.write("All right\u2028")
    message = receive(bob)
    assert (message.body, message["Call-ID"]) == ("All right", bob.dialog.call_id)
    assert ann.dialog.request("MESSAGE", "Both ways", PLAIN).status == 200
    assert receive(bob, 480).body == "Both ways"
    ann.text.sees("", "A message to Bob could not be delivered.")
    stays_quiet(ann, "MESSAGE")


@pytest.mark.parametrize(
    "body, kind, expected",
    [
        ("From: <im:a@b>\r\n\r\nContent-Type: text/plain\r\n\r\nIn CPIM", "message/cpim", "In CPIM"),
        ("Smörgås".encode("latin-1"), "text/plain;charset=ISO-8859-1", "Smörgås"),
        ("Åsa".encode("utf-16"), "text/plain;charset=UTF-16", "Åsa"),
        ("From: <im:a@b>\r\n\r\nNo inner headers", "message/cpim", "No inner headers"),
        (b"at \x81 14 Mill Lane", "text/plain;charset=windows-1252", "at \ufffd 14 Mill Lane"),
        (b"a\xffb\x08\x08\x1b", "text/plain", "a\ufffdb"),
    ],
)
def test_bodies(site, body, kind, expected):
    site.start()
    ann, sam = site.dial("Ann", "room"), site.phone("Sam")
    send(sam, site.bridge.uri(), "<isComposing/>", {"Content-Type": "application/im-iscomposing+xml"})
    assert len(site.api.get("conferences/room")["participants"]) == 1
    send(sam, site.bridge.uri(), body, {"Content-Type": kind})
    ann.text.reads({"sam": expected + "\u2028"})


def test_refusals_and_the_end_of_a_session(site):
    site.start(table("[text_messages]", session_seconds=1))
    sam = site.phone("Sam")
    assert "text/plain" in send(sam, site.bridge.uri(), "x", {"Content-Type": "image/png"}, 415)["Accept"]
    assert "8192 bytes" in send(sam, site.bridge.uri(), "x" * 9000, status=413)["Warning"]
    send(sam, site.bridge.uri("factory"), "x", status=404)
    send(sam, SOS, "Help")
    send(sam, site.bridge.uri(), "Anybody?")
    assert len(site.api.get("conferences")) == 2
    wait_for(lambda: [each["emergency"] for each in site.api.get("conferences")] == [True])


def test_an_untidy_emergency_message_is_taken_and_one_after_the_end_rings_again(site):
    alex, sender = site.phone("Alex"), site.phone("Sam")
    site.start(agent(alex), table("[psap]", rest_seconds=0.1))
    send(sender, SOS, "x", {"Content-Type": "image/png"})
    alex.pick_up()
    alex.text.reads({"sam": "\ufffd\u2028", "": GREETED})
    send(sender, SOS, "<b>Fire</b>", {"Content-Type": "text/html"})
    alex.text.sees("sam", "<b>Fire</b>")
    alex.hang_up()
    send(sender, SOS, "He is back")
    alex.pick_up()
    alex.text.sees("sam", "He is back")


def test_strangers_are_refused(site):
    site.start(table("[access]", trust_loopback=False))
    send(site.phone("Sam"), SOS, "Help", status=403)
    assert site.api.get("conferences") == []


@pytest.mark.parametrize("name, kind", [("+15550199", "SMS"), ("Sam", "MESSAGE")])
def test_with_a_tty_at_the_psap_which_then_calls_back(site, tmp_path, name, kind):
    alex, sender = site.phone("Alex", ("audio",)), site.phone(name)
    site.start(QUICK, agent(alex, tty=True))
    send(sender, SOS, "Fire")
    receive(sender)
    alex.pick_up()
    assert receive(sender).body == GREETING
    tty = Tty(alex, tmp_path)
    tty.type("911. WHERE? GA")
    assert receive(sender).body == "911. WHERE?"
    tty.shows(f"{kind} USER: FIRE GA")
    if kind == "SMS":
        alex.hang_up()
        assert "cut off" in receive(sender).body
        wait_for(lambda: site.api.get("conferences") == [])

    again = site.dial(
        "Psap", name if kind == "SMS" else site.api.get("conferences")[0]["uri"] + ";tty=baudot", ("audio",)
    )
    tty = Tty(again, tmp_path)
    tty.shows("SMS READY GA" if kind == "SMS" else "MESSAGING READY GA")
    tty.type("OK? GA")
    assert receive(sender).body.endswith("OK?")
    send(sender, SOS, "Yes")
    tty.shows(f"{kind} USER: YES GA")
    if kind == "SMS":
        again.hang_up()
        wait_for(lambda: site.api.get("conferences") == [])


def test_sipp_as_the_gateway(site, spawn):
    site.start()
    ann = site.dial("Ann", "room")
    gateway = sipp(spawn, "message.xml", "%s:%d" % site.bridge.address)
    ann.text.reads({"***0199": "Sent by SIPp\u2028"})
    gateway.finish()
