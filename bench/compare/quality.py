"""How close what a listener heard is to what the others said, from the files of `tercet-load --save-audio`."""
import wave
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .programs import BenchError

Signal = NDArray[np.float64]
RATE = 48000
HOP = 614  # STOI's 12.8 ms.
CENTRES = 150 * 2 ** (np.arange(21) / 3)  # Third octaves up to 15 kHz. STOI uses the first 15.


@dataclass(frozen=True)
class Quality:
    stoi: float  # Short-time objective intelligibility (Taal and others, 2011). 1 is perfect.
    distortion_db: float  # The RMS error in the level of the bands, frame by frame, during speech.
    onset_db: float  # The greatest loss of level in the first 30 ms of a word.


def read(path: Path) -> Signal:
    with wave.open(str(path)) as file:
        return np.frombuffer(file.readframes(file.getnframes()), "<i2").astype(np.float64)


def _likeness(piece: Signal, around: Signal) -> Signal:
    """For each place in `around` at which `piece` could begin."""
    size = 1 << len(around).bit_length()
    cross = np.fft.rfft(around, size) * np.conj(np.fft.rfft(piece, size))
    likeness: Signal = np.abs(np.fft.irfft(cross / np.sqrt(np.abs(cross) + 1))[: len(around) - len(piece) + 1])
    return likeness


def _aligned(spoken: Signal, heard: Signal) -> Signal:
    """One talker on the listener's timeline. Each quarter second is placed anew where the delay has clearly moved."""
    reach, near, length = RATE // 2, RATE // 12, RATE // 4
    padded = np.pad(spoken, (2 * reach, 2 * reach + max(len(heard) - len(spoken), 0)))
    usual = reach + int(np.argmax(_likeness(heard, padded[reach : len(heard) + 3 * reach])))
    starts = range(0, len(heard) - length + 1, length)
    moves = [0]
    for start in starts:
        piece, around = heard[start : start + length], padded[start + usual - near :][: length + 2 * near]
        likeness = _likeness(piece, around)
        loud = min(piece.std(), around[near:-near].std()) > 300
        clear = loud and likeness.max() > max(1.5 * likeness[near - 2 : near + 3].max(), 8 * likeness.mean())
        moves.append(int(np.argmax(likeness)) - near if clear else 0)
    moves.append(0)
    result = np.zeros(len(heard))
    for start, before, move, after in zip(starts, moves, moves[1:], moves[2:]):
        # A real move lasts. One that neither neighbour shares is a chance likeness to another talker.
        lasting = min(abs(move - before), abs(move - after)) <= 2
        result[start : start + length] = padded[start + usual + (move if lasting else 0) :][:length]
    return result


def _bands(sound: Signal) -> Signal:
    frames = np.lib.stride_tricks.sliding_window_view(sound, 2 * HOP)[::HOP] * np.hanning(2 * HOP)
    power = np.abs(np.fft.rfft(frames, 4 * HOP)) ** 2
    octaves = np.log2(np.maximum(np.fft.rfftfreq(4 * HOP, 1 / RATE), 1)[:, None] / CENTRES)
    levels: Signal = np.sqrt(power @ (np.abs(octaves) <= 1 / 6)) + 1
    return levels


def _stoi(clean: Signal, heard: Signal) -> float:
    def unit(rows: Signal) -> Signal:
        scaled: Signal = rows / (np.linalg.norm(rows, axis=2, keepdims=True) + 1e-9)
        return scaled

    x, y = (unit(np.lib.stride_tricks.sliding_window_view(bands, 30, axis=0)) for bands in (clean, heard))
    y = np.minimum(y, x * (1 + 10 ** (15 / 20)))
    x, y = (unit(rows - rows.mean(axis=2, keepdims=True)) for rows in (x, y))
    return float((x * y).sum(axis=2).mean())


def _onset_loss(clean: Signal, heard: Signal) -> float:
    x, y = (np.square(sound[: len(sound) // 480 * 480]).reshape(-1, 480).mean(axis=1) + 1 for sound in (clean, heard))
    loud = x > 300**2
    onsets = [i for i in range(5, len(x) - 3) if loud[i] and not loud[i - 5 : i].any()]
    if not onsets:
        raise BenchError("the speech has no word after a pause")
    return max(float(10 * np.log10(x[i : i + 3].sum() / y[i : i + 3].sum())) for i in onsets)


def compare(clean: Signal, heard: Signal, top_hertz: int) -> Quality:
    """Both are on one timeline. Nothing above `top_hertz`, or below the telephone's 200 Hz, counts."""
    hertz = np.fft.rfftfreq(len(clean), 1 / RATE)
    clean, heard = (
        np.fft.irfft(np.fft.rfft(sound) * ((hertz > 200) & (hertz < top_hertz))) for sound in (clean, heard)
    )
    used = (CENTRES > 220) & (CENTRES * 2 ** (1 / 6) < top_hertz)
    x, y = _bands(clean), _bands(heard)
    loudness = np.linalg.norm(x, axis=1)
    x, y = (bands[loudness > loudness.max() / 100] for bands in (x, y))
    floor = x.max(axis=1, keepdims=True) / 100  # What is 40 dB below a frame's peak is masked.
    error = 20 * np.log10(np.maximum(x, floor) / np.maximum(y, floor))[:, used]
    for_stoi = used & (np.arange(len(CENTRES)) < 15)
    return Quality(
        _stoi(x[:, for_stoi], y[:, for_stoi]), float(np.sqrt(np.mean(error**2))), _onset_loss(clean, heard)
    )


def measure(folder: Path, top_hertz: int) -> Quality:
    heard = read(folder / "heard.wav")
    spoken = [read(path) for path in folder.glob("spoken-*.wav")]
    if not spoken or len(heard) < 3 * RATE:
        raise BenchError("too little was heard to judge its quality")
    # The first and last half second hold what was said outside the recording.
    inside = slice(RATE // 2, min(len(heard), len(spoken[0])) - RATE // 2)
    clean = np.sum([_aligned(talker, heard) for talker in spoken], axis=0)
    if not clean[inside].any():
        raise BenchError("nothing that was said was heard")
    return compare(clean[inside], heard[inside], top_hertz)
