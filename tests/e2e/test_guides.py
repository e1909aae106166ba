"""The first steps in docs/psap.md and docs/relay.md, word for word, with baresip registered as the agents."""
from types import SimpleNamespace

import pytest

from harness.api import Api
from harness.guide import Guide
from harness.programs import TERCET, run, wait_for


@pytest.fixture
def psap(start_bridge, softphone, site, tmp_path):
    guide = Guide("psap.md", {port: site.phone("Absent").sip.where for port in (5072, 5080)})
    bridge = guide.serve(start_bridge, tmp_path, sip=5060, http=8080)
    assert "warning" not in guide.run("check-config").lower()
    api = Api(bridge.http)
    assert [each["unreachable"] for each in api.get("agents")] == ["no phone is registered"] * 2
    alex = guide.baresip(softphone, "alex")
    wait_for(lambda: api.get("agents")[0]["free"])
    return SimpleNamespace(guide=guide, bridge=bridge, api=api, alex=alex)


def test_a_located_call_is_held_and_transferred_by_the_phones_keys(psap, softphone, spawn):
    maria = psap.guide.baresip(softphone, "maria")
    dana = psap.guide.call(spawn)
    psap.alex.answer()
    psap.alex.shows("Location: 53.80000, -1.55000")
    dana.expect("Emergency service. Where is the emergency?")
    dana.write("Fire in the kitchen\n")
    psap.alex.shows("Fire in the kitchen")
    (call,) = psap.api.get("calls")
    assert (call["state"], call["agent"]) == ("connected", "Alex")

    psap.alex.hold()
    dana.expect("You are on hold.")
    psap.alex.resume()
    dana.expect("You are back in the call.")

    psap.alex.transfer("maria")
    maria.answer()
    psap.alex.ends()
    maria.shows("Fire in the kitchen")
    maria.shows("Location: 53.80000, -1.55000")
    psap.api.wait_for_call(call["id"], state="connected", agent="Maria")
    dana.stop()
    maria.ends()
    assert psap.api.get("abandoned") == []


def test_a_caller_on_hold_hears_a_tone_and_a_failed_transfer_loses_nobody(psap, softphone):
    caller = softphone(psap.bridge, "ann", register=False, hertz=900)
    caller.dial("911")
    psap.alex.answer()
    caller.hears(600)
    psap.alex.hold()
    wait_for(lambda: caller.level(600) < 200)
    psap.api.wait_for_call(psap.api.get("calls")[0]["id"], waits="on_hold")
    psap.alex.resume()
    caller.hears(600)

    psap.alex.transfer("102")
    assert psap.alex.transfer_fails() == "404"
    caller.hears(425)
    psap.alex.answer()
    psap.alex.hears(900)
    assert len(psap.api.get("conferences")) == 1


def test_an_abandoned_call_is_called_back(psap, softphone, tmp_path):
    caller = softphone(psap.bridge, "ann", register=False, hertz=900)
    caller.dial("911")
    caller.connects()
    psap.alex.rings()
    caller.hang_up()
    psap.alex.ends()

    psap.alex.answer()
    assert "abandoned (open)" in psap.guide.run("ctl abandoned")
    assert psap.bridge.metric("tercet_calls_abandoned_open") == 1
    psap.alex.shows("Abandoned emergency call from ann")
    psap.alex.shows("Press 1 to call back")
    psap.alex.press("1")
    assert caller.answer().startswith("sip:+15550100@psap.example")
    psap.alex.hears(900)
    caller.hears(600)
    assert "abandoned" not in psap.guide.run("ctl abandoned")
    listing = TERCET, "calls", "list", "--state", tmp_path / "psap-state"
    wait_for(lambda: "abandoned (called back)" in run(*listing).stdout)
    assert psap.bridge.metric("tercet_calls_abandoned_open") == 0
    assert psap.bridge.metric("tercet_calls_abandoned_total") == 1


def test_an_agent_pauses_and_logs_on_by_code(psap):
    codes = ("*12", "paused", "paused"), ("*10", "off", "logged off"), ("*11", "on", "logged on")
    for code, presence, words in codes:
        assert f"`{code}` | {presence} " in psap.guide.page
        psap.alex.dial(code)
        psap.alex.shows(f"You are {words}.")
        psap.alex.ends()
        assert psap.api.get("agents")[0]["presence"] == presence


def test_a_relayed_call_reaches_the_psap_with_the_address_that_was_entered(
    psap, start_bridge, softphone, spawn, tmp_path
):
    guide = Guide("relay.md", {5060: psap.guide.ports[5060]})
    guide.serve(start_bridge, tmp_path, sip=5062, http=8081)
    ivy = guide.baresip(softphone, "ivy", hertz=900)
    guide.call(spawn)
    ivy.answer()
    psap.alex.answer()
    psap.alex.hears(900)
    ivy.hears(600)

    guide.run("ctl emergency", ID=guide.run("ctl conferences").splitlines()[1].split()[0])
    psap.alex.shows("14 Mill Lane, Leeds")
    (call,) = psap.api.get("calls")
    assert call["relay_present"] and call["caller"]["name"] == "Sam"
    assert call["location"]["method"] == "Manual" and call["location"]["civic"]["RD"] == "Mill Lane"
