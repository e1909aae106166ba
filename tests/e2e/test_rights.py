"""What a party must not be able to take, learn or overwrite."""
import pytest

from harness.control import Roster, dialog_name, refer, side_dialog
from harness.party import SECTIONS, describe

BY_PROXY = {"v": "SIP/2.0/UDP 127.0.0.3;branch=z9hG4bK1"}


def test_referred_by_does_not_hand_over_a_moderators_call(bridge, party):
    taker = party(bridge, "Taker", uri=bridge.uri("factory"))
    other = party(bridge, "Other", join=False)
    claim = {"Replaces": dialog_name(taker.dialog), "Referred-By": "<sip:taker@example.org>", **BY_PROXY}
    assert other.dialog.request("INVITE", other.description(), claim).status == 403


def test_only_those_in_charge_learn_the_dialogs(bridge, party):
    taker = party(bridge, "Taker", uri=bridge.uri("factory"))
    guest = party(bridge, "Guest", uri=taker.answer.contact)
    assert "call-info" in Roster(taker.dialog).documents[0]
    assert "call-info" not in Roster(guest.dialog).documents[0]


def test_the_anonymous_uri_borrows_nobodys_rights(bridge, party):
    hidden = '"Anonymous" <sip:anonymous@anonymous.invalid>'
    taker = party(bridge, "Taker", uri=bridge.uri("factory"), join=False)
    taker.dialog.local = f"{hidden};tag={taker.dialog.tag}"
    taker.join()
    party(bridge, "Guest", uri=taker.answer.contact)
    expel = {"From": f"{hidden};tag=x", "Refer-To": "<sip:guest@example.org;method=BYE>"}
    assert side_dialog(taker).request("REFER", headers=expel).status == 403


def test_a_called_party_who_asks_for_privacy_is_not_named_in_text(bridge, party):
    taker, expert = party(bridge, "Taker"), party(bridge, "Expert", join=False)
    refer(taker.dialog, expert.uri)
    expert.pick_up(headers={"Privacy": "id"})
    expert.text.write("hello")
    taker.text.reads({"Anonymous": "hello"})


def test_a_location_in_a_refer_follows_the_callers_own(bridge, party):
    caller = party(bridge, "Caller", uri="urn:service:sos", join=False)
    caller.join(headers={"Geolocation": "<https://lis.example/caller>"})
    taker, added = party(bridge, "Taker", uri=caller.answer.contact), party(bridge, "Added", join=False)
    refer(taker.dialog, added.uri, {"Geolocation": "<https://lis.example/taker>"})
    assert added.pick_up()["Geolocation"] == "<https://lis.example/caller>, <https://lis.example/taker>"


def test_a_redirected_transfer_keeps_its_service_urn(bridge, party):
    taker, first, second = (
        party(bridge, "Taker"),
        party(bridge, "First", join=False),
        party(bridge, "Second", join=False),
    )
    refer(taker.dialog, first.uri + ";serviceurn=urn:service:sos.fire")
    first.sip.respond(first.sip.request("INVITE"), 302, {"Contact": f"<{second.uri}>"})
    invite = second.sip.request("INVITE")
    assert (invite.uri, invite["Route"]) == ("urn:service:sos.fire", f"<{second.uri};lr>")


def test_a_redirect_target_is_offered_encryption_afresh(start_bridge, party):
    bridge = start_bridge(config='[media]\noffer_encryption = "optional-sdes"')
    taker, first, second = (
        party(bridge, "Taker"),
        party(bridge, "First", join=False),
        party(bridge, "Second", join=False),
    )
    refer(taker.dialog, first.uri)
    invite = first.sip.request("INVITE")
    first.sip.respond(invite, 183, body=describe([("audio", first.audio.port, SECTIONS["audio"][1])]))
    first.sip.respond(invite, 302, {"Contact": f"<{second.uri}>"})
    assert "a=crypto" in second.sip.request("INVITE").body.split("m=video")[0]


NAMED = "<sip:ann@phone.example>"
ASSERTED = "<sip:+12025550111@carrier.example>"


def emergency_call(bridge, party, asserted=ASSERTED):
    caller = party(bridge, "Ann", uri="urn:service:sos", join=False)
    caller.dialog.local = f"{NAMED};tag={caller.dialog.tag}"
    caller.join(headers={"P-Asserted-Identity": asserted})
    return caller, party(bridge, "Taker", uri=caller.answer.contact)


def expel(dialog, name, headers=None):
    return dialog.request("REFER", headers={"Refer-To": f"<sip:{name}@example.org;method=BYE>", **(headers or {})})


@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2"])
def test_a_caller_is_no_workstation_under_any_of_their_names(bridge, party, host):
    caller, _ = emergency_call(bridge, party, f"{ASSERTED}, <sip:ann.lee@carrier.example>")
    outside = party(bridge, "Outside", join=False, host=host)
    for name, asserted in [
        (NAMED, None),
        (NAMED, ASSERTED),
        (NAMED, "<sip:other@carrier.example>"),
        ("<sips:Ann@PHONE.example:5061>", None),
        ("<tel:+1-202-555-0111>", None),
        ("<sip:2025550111@gateway.example;user=phone>", None),
        ("<sip:ann.lee@carrier.example>", None),
        ("<sip:other@example.org>", f"<sip:other@carrier.example>, {ASSERTED}"),
    ]:
        identity = {"From": f"{name};tag=x", "P-Asserted-Identity": asserted}
        assert expel(side_dialog(outside, caller.answer.contact), "taker", identity).status == 403, identity
    assert expel(side_dialog(outside, caller.answer.contact), "taker").status == 200


@pytest.mark.parametrize("way", ["dial", "Join", "Replaces"])
def test_a_caller_who_comes_in_again_is_still_the_caller(bridge, party, way):
    caller, _ = emergency_call(bridge, party)
    again, friend = party(bridge, "Again", uri=caller.answer.contact, join=False), party(bridge, "Friend", join=False)
    if way == "Replaces":
        again.join(headers={way: dialog_name(caller.dialog), "Referred-By": ASSERTED, **BY_PROXY})
    else:
        again.dialog.local = f"{NAMED};tag={again.dialog.tag}"
        again.join(headers={way: dialog_name(caller.dialog)} if way == "Join" else None)
    for dialog in (again.dialog, side_dialog(again)):
        dialog.local = f"{again.dialog.local.split(';tag=')[0]};tag={dialog.tag}"
        assert dialog.request("REFER", headers={"Refer-To": f"<{friend.uri}>"}).status == 403
        assert expel(dialog, "taker").status == 403


def test_a_caller_cannot_find_out_whether_somebody_monitors(bridge, party):
    caller, _ = emergency_call(bridge, party)
    absent = expel(caller.dialog, "boss")
    boss = party(bridge, "Boss", uri=caller.answer.contact + ";role=monitor")
    by_contact = caller.dialog.request("REFER", headers={"Refer-To": f"<{boss.uri};method=BYE>"})
    for present in (expel(caller.dialog, "boss"), by_contact):
        assert (present.start, present["Warning"]) == (absent.start, absent["Warning"])
    assert bridge.metric("tercet_participants") == 3
