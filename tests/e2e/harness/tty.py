"""minimodem in its TDD mode, on a test party's G.711 stream."""
import threading
import time
import wave

import numpy as np

from .media import MU_LAW
from .programs import ffmpeg, run, wait_for


class Tty:
    def __init__(self, party, folder, baud="tdd"):
        self.audio, self.path, self.waiting = party.audio, folder / f"tty-{party.audio.port}", b""
        self.mode = ["tdd"] if baud == "tdd" else ["-5", "-M", 1400, "-S", 1800, "--stopbits", 2, baud]
        self.audio._threads.append(threading.Thread(target=self._play))
        self.audio._threads[-1].start()

    def _play(self):
        start = time.monotonic()
        for frame in range(6000):
            if not self.audio._open:
                return
            payload, self.waiting = self.waiting[:160], self.waiting[160:]
            self.audio.send(0, 160 * frame, payload.ljust(160, b"\xff"))
            time.sleep(max(0, start + (frame + 1) / 50 - time.monotonic()))

    def type(self, text):
        run("minimodem", "--tx", "-v", 0.3, "-f", f"{self.path}-out.wav", *self.mode, input=text).check_returncode()
        self.waiting = ffmpeg("-i", f"{self.path}-out.wav", "-ar", 8000, "-f", "mulaw", "-")
        wait_for(lambda: not self.waiting, 30)

    def display(self):
        codes = np.frombuffer(b"".join(packet.payload for packet in list(self.audio.packets)), np.uint8)
        with wave.open(f"{self.path}-in.wav", "w") as heard:
            heard.setparams((1, 2, 8000, 0, "NONE", ""))
            heard.writeframes(MU_LAW[codes].astype("<i2").tobytes())
        return run("minimodem", "--rx", "-q", "-f", f"{self.path}-in.wav", *self.mode).stdout

    def shows(self, text):
        def has_it():
            time.sleep(0.3)
            return text in self.display()

        wait_for(has_it, 30, self.display)
        time.sleep(0.3)  # For the carrier to drop.
