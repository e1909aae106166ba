"""Chromium, able to reach nothing but loopback."""
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from .programs import wait_for

AXE = Path(__file__).parents[2] / "web/node_modules/axe-core/axe.min.js"


class Browser:
    def __init__(self, folder):
        options = webdriver.ChromeOptions()
        flags = (
            "headless=new no-sandbox disable-gpu disable-dev-shm-usage disable-background-networking no-proxy-server"
        )
        for flag in [
            *flags.split(),
            "window-size=1280,1100",
            f"user-data-dir={folder}/chromium",
            "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]:
            options.add_argument("--" + flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.driver = webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def text(self, selector):
        return self.run(
            "const it = document.querySelector(arguments[0]); return it?.checkVisibility() ? it.innerText : ''",
            selector,
        )

    def shows(self, selector, words):
        wait_for(lambda: words in self.text(selector), what=lambda: self.text("body"))

    def press(self, *keys):
        webdriver.ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    def tab_to(self, name):
        """By the name that a screen reader says."""
        passed = []
        while not (passed and passed[-1].startswith(name)):
            assert len(passed) < 100, passed
            self.press(Keys.TAB)
            passed.append(self.driver.switch_to.active_element.accessible_name)

    def use(self, name):
        self.tab_to(name)
        self.press(Keys.ENTER)

    def violations(self):
        """axe-core's, in the light and the dark scheme."""
        found = []
        self.run(AXE.read_text())
        for scheme in ("dark", "light"):
            self.driver.execute_cdp_cmd(
                "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
            )
            result = self.driver.execute_async_script("axe.run().then(arguments[0])")
            assert result["passes"]
            found += [(scheme, each["id"], each["nodes"][0]["html"]) for each in result["violations"]]
        return found

    def script_errors(self):
        return [each["message"] for each in self.driver.get_log("browser") if each["source"] != "network"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()
