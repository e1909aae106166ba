"""Phones that register with the bridge, calls to them, and transfers by their own keys."""
from urllib.parse import quote

import pytest

from harness.accounts import DOMAIN, accounts, register
from harness.control import dialog_name, outcome, refer
from harness.outside import sipp, sipp_on_loopback
from harness.programs import free_port, is_bound, wait_for
from harness.site import LOCATION, PLACE, agent, decline, table

ALEX = table("[[agents]]", name="Alex", uri=f"sip:alex@{DOMAIN}")
NOBODY_TRUSTED = table("[access]", trust_loopback=False, open_emergency_calls=True)


@pytest.mark.parametrize("transport", ["udp", "tcp", "tls"])
@pytest.mark.parametrize("outbound", [False, True])
def test_baresip_registers_and_takes_a_located_emergency_call(site, softphone, authority, transport, outbound):
    site.start(NOBODY_TRUSTED, accounts("alex"), ALEX, flags=authority.bridge_flags())
    alex = softphone(
        site.bridge, "alex", domain=DOMAIN, transport=transport, outbound=outbound, trusts=authority.certificate
    )
    caller = site.dial("Ann", "911", parts=[LOCATION])
    assert alex.answer() == caller.uri
    caller.audio.sing(900)
    caller.audio.hears(600)
    alex.hears(900)
    alex.hold()
    alex.resume()
    caller.hang_up()
    alex.ends()


def test_all_of_an_accounts_phones_ring_and_one_that_is_switched_off_does_not(site, softphone):
    site.start(accounts("alex"))
    desk = softphone(site.bridge, "alex")
    laptop = softphone(site.bridge, "alex", domain=DOMAIN, transport="tcp", hertz=900)
    host = site.dial("Host", "room")
    refer(host.dialog, f"sip:alex@{DOMAIN}")
    desk.rings()
    laptop.answer()
    desk.ends()
    host.audio.hears(900)
    desk.switch_off()
    laptop.switch_off()
    refusal = site.dial("Ann", "alex", status=480).answer
    assert "no phone is registered" in refusal["Warning"]


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_phone_behind_nat_is_reached_by_its_flow(start_bridge, party, transport):
    bridge = start_bridge(config=accounts("alex") + ALEX)
    alex = party(bridge, "Alex", transport=transport, join=False)
    private = "sip:alex@127.0.0.77:9"
    alex.sip.where = "127.0.0.77:9"
    assert register(alex, headers={"Contact": f"<{private}>"}).status == 200
    caller = party(bridge, "Ann", uri="urn:service:sos")
    assert alex.pick_up().uri == private
    caller.text.write("Help")
    alex.text.sees("Ann", "Help")
    caller.hang_up()
    alex.is_hung_up_on()


def test_sipp_registers_and_answers(site, spawn):
    site.start(accounts("alex"))
    port = free_port()
    login = "-s", "alex", "-au", "alex", "-ap", "secret"
    sipp(spawn, "register.xml", *login, "%s:%d" % site.bridge.address, port=port).finish()
    phone = sipp_on_loopback(spawn, port, 1, "-sn", "uas")
    wait_for(lambda: is_bound(port))
    site.dial("Ann", "alex").hang_up()
    phone.finish()


@pytest.mark.parametrize("domain", [DOMAIN, None])
def test_the_transfer_key_reaches_a_registered_user(site, softphone, domain):
    site.start(NOBODY_TRUSTED, accounts("alex", "sam"), ALEX)
    alex = softphone(site.bridge, "alex", domain=domain)
    sam = softphone(site.bridge, "sam", domain=domain, hertz=900)
    caller = site.dial("Ann", parts=[LOCATION])
    alex.answer()
    alex.transfer("sam")
    sam.answer()
    alex.ends()
    caller.audio.hears(900)


@pytest.mark.parametrize("domain", [DOMAIN, None])
def test_a_transfer_to_nobody_fails_and_leaves_nothing(site, softphone, domain):
    site.start(accounts("alex"), ALEX, "[psap]\nring_abandoned = false")
    alex = softphone(site.bridge, "alex", domain=domain)
    caller = site.dial("Ann")
    alex.answer()
    alex.transfer("102")
    assert alex.transfer_fails() == "404"
    caller.dialog.request("BYE")
    wait_for(lambda: site.api.get("conferences") == [])


def test_phones_call_each_other_and_pass_the_call_on(site, softphone):
    site.start(NOBODY_TRUSTED, accounts("alex", "sam", "kim"), table("[rooms]", ad_hoc=False))
    alex, sam, kim = (
        softphone(site.bridge, user, domain=DOMAIN, hertz=hertz)
        for user, hertz in [("alex", 600), ("sam", 900), ("kim", 1300)]
    )
    alex.dial("9111")
    assert alex.ends().startswith("404")
    alex.dial("sam")
    assert sam.answer() == alex.address
    alex.hears(900)
    sam.transfer("kim")
    kim.answer()
    sam.ends()
    alex.hears(1300)
    kim.hang_up()
    alex.ends()
    assert site.api.get("conferences") == []


@pytest.mark.parametrize("offer, module", [("none", ""), ("optional-sdes", "srtp"), ("dtls", "dtls_srtp")])
def test_an_attended_transfer_brings_baresip_to_the_caller(site, softphone, offer, module):
    site.start(accounts("alex", "sam"), table("[media]", offer_encryption=offer))
    alex, second_line = site.phone("Alex"), site.phone("Alex", ["audio"])
    sam = softphone(site.bridge, "sam", domain=DOMAIN, settings=f";mediaenc={module}" * bool(module))
    caller = site.dial("Ann")
    alex.dialog.target, alex.dialog.local = caller.answer.contact, f"<sip:alex@{DOMAIN}>;tag={alex.dialog.tag}"
    alex.join()
    caller.audio.sing(900)

    dialog = second_line.dialog
    dialog.target, dialog.local = f"sip:sam@{DOMAIN}", f"<sip:alex@{DOMAIN}>;tag={dialog.tag}"
    dialog.send("INVITE", second_line.description())
    sam.answer()
    answer = dialog.final_response("INVITE")
    dialog.remote, dialog.target = answer["To"], answer.contact
    dialog.send("ACK")
    second_line.aim(answer.body)
    second_line.audio.hears(600)
    assert caller.audio.level(600) < 300

    refer(alex.dialog, f"{answer.contact}?Replaces={quote(dialog_name(dialog))}")
    if offer == "dtls":
        sam.ends()
        sam.answer()
    assert outcome(alex.dialog) == 200
    second_line.is_hung_up_on()
    alex.hang_up()
    caller.audio.hears(600)
    sam.hears(900)
    assert [each["id"] for each in site.api.get("conferences")] == [caller.conference]


def test_a_mistyped_password_shuts_out_nobody_else_at_that_address(site):
    site.start(accounts("alex", "maria"))
    alex, maria = site.phone("Alex"), site.phone("Maria")
    assert [register(alex, password="typo").status for _ in range(12)] == [401] * 10 + [403] * 2
    assert register(maria).status == 200
    for guess in range(40):
        assert register(alex, user=f"user{guess}").status == 401
    assert register(maria).status == 403


def test_a_phone_that_gets_no_fragments_is_reached(site):
    site.start(accounts("alex"), ALEX)
    alex = site.phone("Alex")
    register(alex)
    caller = site.dial("Ann", parts=[LOCATION])
    whole = wait_for(lambda: len((invite := alex.sip.request("INVITE")).raw) <= 1400 and invite)
    alex.pick_up(whole)
    alex.text.sees("", PLACE)
    caller.text.write("Help")
    alex.text.sees("Ann", "Help")


def test_an_agent_is_told_if_logging_on_is_in_vain_and_a_dead_phone_shows(site):
    api = site.start(accounts("alex"), ALEX)
    alex = site.phone("Alex")
    alex.dialog.local, alex.dialog.target = f"<sip:alex@{DOMAIN}>;tag=1", site.bridge.uri("*11")
    alex.join()
    alex.text.sees("", "Your phone is not registered")
    phone = site.phone("Alex")
    register(phone)
    site.dial("Ann")
    decline(phone, 500)
    assert "500" in wait_for(lambda: api.get("agents")[0]["failure"])


def test_an_agent_can_log_on_while_the_bridge_drains(site):
    alex = site.phone("Alex")
    site.start(agent(alex, logged_on=False))
    site.dial("Ann")
    site.bridge.process.terminate()
    site.bridge.expect("draining")
    alex.dialog.target = site.bridge.uri("*11")
    alex.join()
    alex.hang_up()
    assert "Ann" in alex.sip.request("INVITE")["From"]
