"""The console in Chromium, worked by keyboard alone."""
import numpy as np
import pytest
from selenium.webdriver.common.keys import Keys

from harness.accounts import accounts
from harness.browser import Browser
from harness.media import MU_LAW
from harness.programs import wait_for
from harness.site import ALL, LOCATION, PLACE, additional_data, agent, service, table
from harness.stored import State


@pytest.fixture
def browser(cleanup, tmp_path):
    opened = cleanup(Browser(tmp_path))
    yield opened
    assert opened.script_errors() == []


def test_with_no_calls_it_says_what_to_dial_and_starts_the_demo(bridge, browser):
    browser.driver.get(bridge.http)
    browser.shows("#welcome", bridge.uri("sos"))
    assert browser.violations() == []
    browser.use("Start the demo")
    browser.shows("#passages", "Fire at 14 Mill Lane")
    wait_for(
        lambda: browser.run("return [...document.querySelectorAll('.party img')].filter((i) => i.naturalWidth).length")
        == 3
    )
    browser.shows(".party tbody", "lost, jitter")
    browser.shows("#spoken", "Call taker: ")
    browser.shows(".party", "pictures a second")
    assert browser.violations() == []
    requested = browser.run("return performance.getEntriesByType('resource').map((each) => each.name)")
    assert requested and all(url.removeprefix("blob:").startswith(bridge.http) for url in requested)

    browser.driver.set_window_size(340, 800)
    assert browser.run("return document.documentElement.scrollWidth <= innerWidth")
    bridge.stop()
    browser.shows("#connection", "Not connected")


def test_the_callers_data_is_shown_as_text(site, browser):
    site.start()
    browser.driver.get(site.bridge.http)
    browser.shows("#connection", "Connected")
    comments = additional_data("Comment", "<Comment><![CDATA[<img src=x> Deaf]]></Comment><Comment>Dog</Comment>")
    site.dial("Dana", parts=[LOCATION, comments])
    browser.shows("#facts", "<img src=x> Deaf")
    browser.shows("#facts", "Dog")
    assert browser.run("return document.querySelectorAll('#facts img').length") == 0


def test_the_party_who_echoes_is_pointed_out(site, browser):
    api = site.start()
    browser.driver.get(site.bridge.http)
    ann, bob, cy = (site.dial(name, "room", ("audio",)) for name in ("Ann", "Bob", "Cy"))
    chance = np.random.default_rng(1)
    syllables = np.repeat(chance.choice([0, 1500, 5000], 1000), 6)
    ann.audio.play(lambda frame: chance.normal(0, syllables[frame], 160))
    wait_for(lambda: len(bob.audio.packets) > 10)
    bob.audio.play(lambda frame: MU_LAW[np.frombuffer(bob.audio.packets[frame].payload, np.uint8)] / 10)
    cy.audio.play(lambda _: np.zeros(160))
    wait_for(lambda: api.party("room", "Bob")["media"]["audio"]["trouble"] == "echo", timeout=40)
    browser.shows("#parties", "The others hear their own echo from them.")
    assert browser.text("#parties").count("echo") == 1 and browser.violations() == []


def test_abandoned_calls_stand_out_until_they_are_closed_or_called_back(site, browser):
    site.start(accounts("alex"), table("[[agents]]", name="Alex", uri="sip:alex@psap.example", queues=["relay"]))
    browser.driver.get(site.bridge.http)
    browser.shows("#agents", "cannot be rung: no phone is registered")
    dana, gil = site.dial("Dana", parts=[LOCATION]), site.dial("Gil")
    dana.text.write("Fire")
    browser.shows("#passages", "Fire")
    dana.hang_up()
    browser.shows("#news", "Abandoned call from Dana.")
    gil.hang_up()
    browser.shows("#abandoned-heading", "2 to call back")
    browser.driver.refresh()
    browser.shows("#abandoned", "abandoned, to be called back")
    browser.use("Emergency: Dana")
    browser.shows("#passages", "Fire")
    assert PLACE in browser.text("#facts") and browser.violations() == []
    browser.use("Close without calling")
    browser.driver.switch_to.alert.accept()
    browser.shows("#recent", "abandoned, closed")
    browser.use("Emergency: Gil")
    browser.use("Call back")
    gil.pick_up()
    browser.shows("#recent", "abandoned, called back")
    assert browser.text("#abandoned-panel") == ""


def test_a_call_from_the_queue_to_the_call_back(site, browser):
    alex, maria, asl = (site.phone(name, ALL) for name in ("Alex", "Maria", "asl"))
    api = site.start(agent(alex, logged_on=False), agent(maria, logged_on=False), service(asl, languages=["ase", "en"]))
    browser.driver.get(site.bridge.http)
    browser.shows("#connection", "Connected")
    caller = site.dial("Dana", media=("audio", "text"), text="en", parts=[LOCATION])
    call = caller.conference
    browser.shows("#queue", "number 1 in emergency")
    browser.shows("#news", "New call. Emergency: Dana")
    browser.shows("#facts", PLACE)
    caller.text.write("<img src=x onerror=alert(1)> ")
    for piece in ("gone", " on", " fire"):
        caller.text.write(piece, lost=True)
    caller.text.write("!")
    browser.shows("#passages", "Dana: <img src=x onerror=alert(1)> \ufffd text lost on fire!")
    assert browser.run("return document.querySelectorAll('#text img').length") == 0

    browser.tab_to("Alex")
    browser.press(Keys.HOME)
    alex.pick_up()
    browser.shows("#live", "Dana, Alex")
    browser.use("Mute: Alex")
    browser.shows("[aria-label=Alex]", "Muted: audio, video, text.")
    browser.press(Keys.ENTER)
    wait_for(lambda: api.party(call, "Alex")["controls"]["mute"] == [])
    browser.tab_to("Whisper to")
    browser.press("Dana")
    browser.use("Whisper: Alex")
    browser.shows("[aria-label=Alex]", "Whispers to Dana.")
    browser.tab_to("Type into the call")
    browser.press("Stay lw", Keys.BACKSPACE)
    caller.text.sees("Operator", "Stay lw\b")
    browser.press("ow", Keys.ENTER)
    caller.text.sees("Operator", "Stay lw\bow\u2028")
    browser.use("Add service")
    asl.pick_up()
    browser.shows("[aria-label=asl] tbody", "ase")
    assert browser.violations() == []

    browser.tab_to("Agent, queue or SIP URI")
    browser.press("Maria", Keys.ENTER)
    browser.shows("#trouble", "Transfer to Maria failed: Maria is not logged on.")
    api.presence("Maria", "on")
    browser.press(Keys.ENTER)
    maria.pick_up()
    alex.is_hung_up_on()
    browser.use("Remove: asl")
    browser.driver.switch_to.alert.accept()
    asl.is_hung_up_on()

    caller.hang_up()
    maria.is_hung_up_on()
    browser.shows("#recent", "Emergency: Dana")
    assert "Stay low" in browser.text("#passages") and browser.violations() == []
    browser.use("Call back")
    maria.pick_up()
    assert caller.pick_up()["Priority"] == "psap-callback"
    browser.shows("#call-heading", "Call back: Dana")


def test_an_interpreter_signs_in_and_adds_the_emergency_service(site, browser):
    psap, token = site.phone("Psap"), "0123456789abcdef"
    site.start(
        table("[http]", token=token),
        table("[relay]", domain="relay.example", gateways=[psap.uri], emergency_routes=[psap.uri]),
    )
    site.dial("Sam", "sip:5550177@relay.example")
    browser.driver.get(site.bridge.http)
    browser.shows("#sign-in", "Sign in")
    assert browser.violations() == []
    browser.press(token, Keys.ENTER)
    browser.shows("#call-heading", "Relayed call: Sam")
    browser.tab_to("Street")
    browser.press("Mill Lane", Keys.TAB, "14", Keys.ENTER)
    assert "<RD>Mill Lane</RD><HNO>14</HNO>" in psap.pick_up().body
    browser.shows("#facts", "14 Mill Lane")

    browser.driver.refresh()
    browser.shows("#emergency button", "Send the address")
    browser.tab_to("Where exactly")
    browser.press("back door", Keys.ENTER)
    browser.shows("#facts", "back door")
    browser.shows("#facts", "14 Mill Lane")


def test_typing_never_slips_to_another_reader_or_call(site, browser):
    site.start()
    ann, bob = site.dial("Ann", "room"), site.dial("Bob", "room")
    browser.driver.get(site.bridge.http)
    browser.shows("#parties", "Bob")
    caller = site.dial("Dana")
    browser.tab_to("To")
    browser.press("Bob")
    browser.tab_to("Type into the call")
    browser.press("a")
    bob.text.reads({"Operator": "a"})
    bob.hang_up()
    browser.shows("#typing", "One who has left")
    browser.press("b")
    browser.shows("#trouble", "“b” was not sent")
    ann.hang_up()
    browser.shows("#call-heading", "Emergency: Dana")
    browser.press("c")
    site.api.post(f"conferences/{caller.conference}/text", {"text": "last", "name": "Test"})
    caller.text.sees("Test", "last")
    assert "Operator" not in caller.text.read() and ann.text.read() == {}


def test_the_history_is_searched_read_heard_downloaded_and_called_back(site, browser, tmp_path):
    state = State(tmp_path)
    site.start(table("[http]", token="0123456789abcdef"), flags=state.flags)
    site.dial("Other").hang_up()
    caller = site.dial("+15550199", parts=[LOCATION])
    caller.audio.sing(500)
    caller.text.write("<img src=x onerror=alert(1)> at 41\b\b14 Mill Lane")
    caller.audio.level(500)
    caller.hang_up()
    state.wait_until_ended(2)
    browser.driver.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    browser.driver.get(site.bridge.http + "/history.html")
    browser.shows("#sign-in", "token")
    browser.press("0123456789abcdef", Keys.ENTER)
    browser.shows("#found", "Other")
    browser.press("555-0199", Keys.ENTER)
    browser.shows("#news", "Calls found: 1")
    browser.use("Emergency: +15550199")
    browser.shows("#passages", "<img src=x onerror=alert(1)> at 14 Mill Lane")
    browser.shows("#facts", PLACE)
    browser.tab_to("Show erased text")
    browser.press(Keys.SPACE)
    browser.shows("#passages del", "41")
    browser.use("Listen or download")
    wait_for(lambda: browser.run("return document.querySelector('audio').duration > 0.4"))
    browser.use("Download transcript.txt")
    assert "[erased: 41]" in wait_for(lambda: [*tmp_path.glob("*-transcript.txt")])[0].read_text()
    assert browser.violations() == []
    browser.driver.save_screenshot(str(tmp_path / "history.png"))
    browser.use("Call back")
    assert caller.sip.request("INVITE")["Priority"] == "psap-callback"
    browser.shows("#call-heading", "Call back: +15550199")
