"""Character errors of the TTY receiver and of minimodem's, on the same damaged audio."""
import random
import subprocess
import wave
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from .programs import Lab
from .rows import Row

Samples = npt.NDArray[np.float64]

WORDS = (
    "HELP FIRE AT 14 MILL LANE, FLAT 3. MY SON IS INSIDE! WHERE ARE YOU? CALL 555-0199 "
    "QUICK BROWN FOX JUMPS OVER LAZY DOG"
).split()
WORDS_PER_RUN = 1200
PACKET = 160
OVERSAMPLING = 6
PEAK_AT_0_DBM0 = 22_700
SILENCE = 0xFF
MARK = "~"


@dataclass(frozen=True)
class Line:
    name: str
    snr_db: float | None = None
    level_dbm0: float = -10
    speed: float = 1
    loss: float = 0
    target: float | None = None  # In per cent. Otherwise it is minimodem's figure.


LINES = [
    Line("TTY on a clean line", target=0),
    Line("– 10 dB SNR", snr_db=10, target=1),
    *(Line(f"– {snr} dB SNR", snr_db=snr, level_dbm0=-21) for snr in (0, -5, -8)),
    *(Line(f"– at {level} dBm0", level_dbm0=level) for level in (0, -45)),
    *(Line(f"– speed {change:+} %", speed=1 + change / 100) for change in (1, -1)),
    *(Line(f"– {loss} % of packets lost", loss=loss / 100) for loss in (1, 3, 10)),
]


def edit_distance(first: str, second: str, free: str = "") -> int:
    """A `free` character in `first` costs nothing, and may stand for one other or for none."""
    steps = np.arange(len(second) + 1)
    letters = np.array([ord(letter) for letter in second])
    row = steps
    for letter in first:
        if letter == free:
            row = np.minimum(row, np.concatenate([row[:1], row[:-1]]))
            continue
        best = np.concatenate([row[:1] + 1, np.minimum(row[1:] + 1, row[:-1] + (letters != ord(letter)))])
        row = np.minimum.accumulate(best - steps) + steps
    return int(row[-1])


def convert(data: bytes, source: str, target: str) -> bytes:
    command = f"ffmpeg -v error -f {source} -ar 8000 -i - -f {target} -"
    return subprocess.run(command.split(), input=data, capture_output=True, check=True).stdout


def tones_of(lab: Lab, text: str) -> Samples:
    path = lab.scratch / "sent.wav"
    command = ["minimodem", "--tx", "tdd", "-R", str(8000 * OVERSAMPLING), "-f", str(path)]
    subprocess.run(command, input=text.encode(), check=True)
    with wave.open(str(path)) as file:
        samples = np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(np.float64)
    scaled: Samples = samples / np.abs(samples).max()
    return scaled


def carry(tones: Samples, line: Line, seed: int) -> npt.NDArray[np.uint8]:
    """A row for each packet: whether it arrived, then its G.711."""
    chance = np.random.default_rng(seed)
    peak = PEAK_AT_0_DBM0 * 10 ** (line.level_dbm0 / 20)
    heard = np.interp(np.arange(0, len(tones) - 1, OVERSAMPLING * line.speed), np.arange(len(tones)), tones * peak)
    heard = np.concatenate([np.zeros(8000 + int(chance.integers(PACKET))), heard, np.zeros(8000)])
    if line.snr_db is not None:
        heard += chance.normal(0, peak / 2**0.5 / 10 ** (line.snr_db / 20), len(heard))
    pcm = np.clip(heard[: len(heard) // PACKET * PACKET], -32767, 32767).astype("<i2")
    packets = np.frombuffer(convert(pcm.tobytes(), "s16le", "mulaw"), np.uint8).reshape(-1, PACKET)
    arrived = (chance.random(len(packets)) >= line.loss).reshape(-1, 1)
    return np.hstack([arrived, np.where(arrived, packets, SILENCE)]).astype(np.uint8)


def read_by_both(lab: Lab, packets: npt.NDArray[np.uint8]) -> tuple[str, str]:
    path = lab.scratch / "heard.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(convert(packets[:, 1:].tobytes(), "mulaw", "s16le"))
    ours = subprocess.run([lab.build / "tercet-tty-receiver"], input=packets.tobytes(), capture_output=True, check=True)
    theirs = subprocess.run(["minimodem", "--rx", "tdd", "-q", "-f", str(path)], capture_output=True, check=True)
    return ours.stdout.decode(), theirs.stdout.decode(errors="replace")


def tty(lab: Lab) -> list[Row]:
    texts = [" ".join(random.Random(seed).choices(WORDS, k=WORDS_PER_RUN)) for seed in range(lab.repeats)]
    sent = [tones_of(lab, text) for text in texts]
    length = sum(map(len, texts))
    rows = []
    for line in LINES:
        errors, marks = np.zeros(2), 0
        for seed, (text, tones) in enumerate(zip(texts, sent)):
            readings = read_by_both(lab, carry(tones, line, seed))
            errors += [edit_distance(read, text, MARK) for read in readings]
            marks += readings[0].count(MARK)
        ours, theirs = 100 * errors / length
        target = theirs if line.target is None else min(theirs, line.target)
        measured = f"{errors[0]:.0f} errors and {marks} marks in {length:,}, against {errors[1]:.0f} for minimodem"
        rows.append(Row(line.name, measured, ours, target, " %"))
    return rows
