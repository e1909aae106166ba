"""Drives SIPp, baresip and ffmpeg, and reads what they saved."""
import subprocess
from pathlib import Path

import numpy as np

from .media import tone_level
from .programs import ffmpeg, free_port

SCENARIOS = Path(__file__).parents[1] / "scenarios"
COLOURS = {"red": (255, 0, 0), "lime": (0, 255, 0), "blue": (0, 0, 255)}


def sipp_on_loopback(spawn, port, calls, *arguments):
    """Takes `port` for SIP, the one two above for control, and the one four above for media."""
    local = f"-i 127.0.0.1 -p {port} -ci 127.0.0.1 -cp {port + 2} -mi 127.0.0.1 -mp {port + 4}".split()
    return spawn("sipp", *local, "-m", calls, "-nostdin", *arguments)


def sipp(spawn, scenario, *arguments, port=None, calls=1):
    port = port or free_port()
    options = "-sf", SCENARIOS / scenario, "-timeout", 40, "-timeout_error", "-key", "echo_port", port + 4
    return sipp_on_loopback(spawn, port, calls, *options, *arguments)


def tone_file(path, hertz, rate=8000, seconds=30):
    ffmpeg("-f", "lavfi", "-i", f"sine={hertz}:sample_rate={rate}:d={seconds}", "-af", "volume=1.5", path)
    return path


def colour_source(colour, seconds=30, size="320x240"):
    """A plain colour with a moving picture in one corner, as an ffmpeg filter graph."""
    return f"color={colour}:s={size}:r=30:d={seconds}[a];testsrc=s=64x48:r=30:d={seconds}[b];[a][b]overlay"


def colour_file(path, colour, seconds=30):
    ffmpeg("-f", "lavfi", "-i", colour_source(colour, seconds), "-preset", "ultrafast", "-pix_fmt", "yuv420p", path)
    return path


def levels(path, *tones, start=0, rate=8000):
    samples = np.frombuffer(ffmpeg("-i", path, "-ss", start, "-ar", rate, "-ac", 1, "-f", "s16le", "-"), np.int16)
    return [tone_level(samples, hertz, rate) for hertz in tones]


def frames(path):
    """Every picture in a file, as 48 rows of 64 RGB pixels."""
    raw = ffmpeg("-i", path, "-vsync", "passthrough", "-s", "64x48", "-pix_fmt", "rgb24", "-f", "rawvideo", "-")
    return np.frombuffer(raw, np.uint8).reshape(-1, 48, 64, 3).astype(int)


def colour_at(frame, x=0.6, y=0.6):
    pixel = frame[int(48 * y), int(64 * x)]
    return next((name for name, rgb in COLOURS.items() if np.abs(pixel - rgb).max() < 70), None)


def configure_baresip(folder, account, rate=8000, hertz=600, video=None, lines=()):
    """Returns the command that starts it, and the port that it listens on. TLS is on the next one."""
    folder.mkdir()
    port = free_port()
    modules = ["stdio", "g711", "g722", "opus", "aufile", "aubridge", "sndfile", "srtp", "dtls_srtp"]
    modules += ["avcodec", "avformat", "fakevideo", "snapshot"] if video else []
    (folder / "config").write_text(
        "\n".join(
            [
                f"sip_listen 127.0.0.1:{port}",
                "net_interface 127.0.0.1",
                "dns_server 127.0.0.1:9",
                f"audio_source aufile,{tone_file(folder / 'tone.wav', hertz, rate, 60)}",
                "audio_player aubridge,unused",
                "audio_alert aubridge,unused",
                "opus_stereo no",
                "opus_sprop_stereo no",
                f"snd_path {folder}",
                *(
                    [f"video_source avformat,{video}", "video_display fakevideo", "video_size 320x240", "video_fps 30"]
                    if video
                    else []
                ),
                "module_path /usr/lib/baresip/modules",
                *(f"module {name}.so" for name in modules),
                *lines,
                "module_app account.so",
                "module_app menu.so",
                "",
            ]
        )
    )
    (folder / "accounts").write_text(account + "\n")
    return ["stdbuf", "-oL", "baresip", "-4", "-f", folder], port


def baresip(spawn, folder, uri, codec="PCMU/8000", rate=8000, hertz=600, video=None, account=""):
    """Dials `uri`. What it hears goes to dump-*-dec.wav in `folder`; writing /snapshot to it saves what it sees."""
    line = f"<sip:baresip@127.0.0.1>;regint=0;audio_codecs={codec};video_codecs=H264{account}"
    command, _ = configure_baresip(folder, line, rate, hertz, video)
    return spawn(*command, "-e", f"/dial {uri}", stdin=subprocess.PIPE)
