"""Camera footage with a number drawn into each frame, and the reading of those numbers from a viewer's pictures."""
import re
import subprocess
from pathlib import Path

import numpy as np

from .programs import BenchError

SOURCE = Path("/usr/lib/python3/dist-packages/imageio/resources/images/cockatoo.mp4")
WIDTH, HEIGHT, FRAME_RATE = 640, 480, 30
BITS, CHECK_BITS, BAR_HEIGHT = 9, 3, 48
BAR_COLOUR = 220  # In both chroma planes, which nothing in the footage comes near.
READ_SIZE = (240, 320)

Frame = list[bytes]


def _ffmpeg(arguments: str, data: bytes = b"") -> bytes:
    return subprocess.run(f"ffmpeg -v error {arguments}".split(), input=data, capture_output=True, check=True).stdout


def _coded(number: int) -> int:
    return number << CHECK_BITS | number % ((1 << CHECK_BITS) - 1)


def film(kilobits: int, numbered: bool) -> list[Frame]:
    """Each frame's NAL units, by x264, with a keyframe every two seconds."""
    if not SOURCE.exists():
        raise BenchError(f"{SOURCE} is missing: install python3-imageio")
    raw = _ffmpeg(f"-i {SOURCE} -vf crop=960:720,scale={WIDTH}:{HEIGHT} -pix_fmt yuv444p -f rawvideo -")
    pictures = np.frombuffer(raw, np.uint8).reshape(-1, 3, HEIGHT, WIDTH)[:: 1 if numbered else -1].copy()
    cell_of = np.arange(WIDTH) * (BITS + CHECK_BITS) // WIDTH
    for number in range(len(pictures) * numbered):
        pictures[number, 0, :BAR_HEIGHT] = np.where(_coded(number) >> cell_of & 1, 200, 50)
        pictures[number, 1:, :BAR_HEIGHT] = BAR_COLOUR
    stream = _ffmpeg(
        f"-f rawvideo -pix_fmt yuv444p -s {WIDTH}x{HEIGHT} -r {FRAME_RATE} -i - -pix_fmt yuv420p -c:v libx264"
        f" -profile:v baseline -preset veryfast -tune zerolatency -threads 1 -x264-params aud=1:scenecut=0 -g 60"
        f" -b:v {kilobits}k -maxrate {kilobits}k -bufsize {kilobits // 3}k -f h264 -",
        pictures.tobytes(),
    )
    frames: list[Frame] = []
    for unit in re.split(b"\0?\0\0\1", stream)[1:]:
        if unit[0] & 31 == 9:
            frames.append([])
        else:
            frames[-1].append(unit)
    return frames


def read_numbers(frames: list[bytes]) -> list[int | None]:
    """The number that FFmpeg's decoder shows for each frame, if one can be read."""
    size = f"{READ_SIZE[1]}x{READ_SIZE[0]}"
    raw = _ffmpeg(f"-f h264 -i - -vsync passthrough -s {size} -pix_fmt yuv444p -f rawvideo -", b"".join(frames))
    pictures = np.frombuffer(raw, np.uint8).reshape(-1, 3, *READ_SIZE)
    if len(pictures) != len(frames):
        raise BenchError(f"FFmpeg made {len(pictures)} pictures of {len(frames)} whole frames")
    numbers: list[int | None] = []
    for picture in pictures:
        bar = (picture[1:] > BAR_COLOUR - 40).all(axis=0)
        row = int(bar.sum(axis=1).argmax()) + 3
        columns = np.flatnonzero(bar[min(row, READ_SIZE[0] - 1)])
        if len(columns) < 4 * (BITS + CHECK_BITS):
            numbers.append(None)
            continue
        centres = np.linspace(columns[0], columns[-1], 2 * (BITS + CHECK_BITS) + 1)[1::2].round().astype(int)
        code = sum(1 << bit for bit, x in enumerate(centres) if picture[0, row, x] > 125)
        numbers.append(code >> CHECK_BITS if _coded(code >> CHECK_BITS) == code else None)
    return numbers
