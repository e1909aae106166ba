"""The command line of scripts/bench."""
import argparse
import os
import resource
import sys
import tempfile
from pathlib import Path

from . import calls, media, overload, recording, report, signing, tty
from .programs import LOAD_CORE, SERVER_CORE, BenchError, Lab, bring_up_loopback
from .rows import Row

PARTS = {
    part.__name__: part
    for part in (
        *(media.g711, media.bare, media.opus, media.large_room, media.forwarding, media.delay),
        *(calls.memory, calls.churn, media.growth, media.shards, calls.idle, calls.signalling),
        *(overload.overload, recording.recording, recording.export, tty.tty, signing.signing),
    )
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "scripts/bench", description="Measures Tercet beside Janus, rtpengine and a bare loop."
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)} (all)")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of (3)")
    parser.add_argument("--seconds", type=int, default=5, help="of measuring in each run; audio takes twice that (5)")
    parser.add_argument("--build", type=Path, default=Path("build"), help="where the programs are (build)")
    parser.add_argument("--out", type=Path, help="where results.md and results.svg go (BUILD/bench-results)")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}. Choose from {', '.join(PARTS)}")
    if arguments.repeats < 1 or arguments.seconds < 2:
        parser.error("it takes at least one repeat and two seconds")
    if LOAD_CORE == SERVER_CORE:
        parser.error("it takes two cores: one for the server and one for the load")
    return arguments


def main() -> int:
    """0 if every measurement could be made, whether or not it met its target."""
    arguments = parse_arguments()
    out = arguments.out or arguments.build / "bench-results"
    try:
        out.mkdir(parents=True, exist_ok=True)
        bring_up_loopback()
    except (BenchError, OSError) as error:
        sys.exit(f"scripts/bench: {error}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    rows: list[Row] = []
    for name in arguments.parts or PARTS:
        print(f"{name}:", file=sys.stderr)
        os.sched_setaffinity(0, {LOAD_CORE, SERVER_CORE} if name == "shards" else {LOAD_CORE})
        with tempfile.TemporaryDirectory() as scratch:
            try:
                rows += PARTS[name](Lab(arguments.build.resolve(), Path(scratch), arguments.repeats, arguments.seconds))
            except (BenchError, OSError) as error:
                rows.append(Row(name, "", float("nan"), problems=[" ".join(str(error).split())]))
        (out / "results.md").write_text(report.table(rows))
        (out / "results.svg").write_text(report.plot(rows))
    print(report.table(rows), end="")
    return 1 if any(row.problems for row in rows) else 0


if __name__ == "__main__":
    sys.exit(main())
