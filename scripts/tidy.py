"""Runs clang-tidy on the given files, several as one where it can. Usage: tidy.py BUILD_FOLDER FILE...

Most of clang-tidy's time goes to the standard headers, once for each file. Files of one target are therefore joined,
unless they use the same private name. A batch that fails is checked again file by file, and only that counts.
"""
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

LARGEST_BATCH = 16
TIDY = "clang-tidy-19 --quiet --extra-arg=-Wno-unknown-warning-option --extra-arg=-Wno-deprecated-declarations".split()
# What a line at the left margin declares, if it is no member of a class.
DECLARED = re.compile(
    r"^(?:(?:struct|class|enum class|namespace|using) (\w+)(?![:\w])|\w[^=(;{\n]*?[ *&](\w+)(?: =|[({;]))", re.M
)


@dataclass
class Batch:
    flags: list[str]
    files: list[Path] = field(default_factory=list)
    names: dict[tuple[str, str], str] = field(default_factory=dict)


def names_in(text: str) -> dict[tuple[str, str], str]:
    """Each by its namespace. An alias has its definition, since two files may share one; other names have none."""
    space = re.search(r"^namespace ([\w:]+) \{", text, re.M)
    names = {}
    for match in DECLARED.finditer(text):
        line = text[match.start() : text.index("\n", match.start())]
        names[space[1] if space else "", match[1] or match[2]] = (
            line if re.match(r"(using|namespace) \w+ =", line) else ""
        )
    return names


def make_batches(build: Path, files: list[Path]) -> list[Batch]:
    commands = {
        Path(entry["file"]): entry["command"] for entry in json.loads((build / "compile_commands.json").read_text())
    }
    batches: list[Batch] = []
    for path in files:
        text = path.read_text()
        words = shlex.split(commands.get(path.resolve(), ""))
        flags = (
            [word for word in words[1 : words.index("-o")] if not word.startswith("-W")]
            if words and "#define" not in text
            else []
        )
        names = names_in(text)

        def fits(batch: Batch) -> bool:
            clash = any(not line or line != batch.names[name] for name, line in names.items() if name in batch.names)
            return bool(flags) and batch.flags == flags and len(batch.files) < LARGEST_BATCH and not clash

        if not (batch := next(filter(fits, batches), None)):
            batches.append(batch := Batch(flags))
        batch.files.append(path)
        batch.names.update(names)
    return batches


def check(build: Path, number: int, batch: Batch) -> bool:
    if len(batch.files) > 1:
        joined = build / "tidy" / f"{number}.cpp"
        joined.parent.mkdir(exist_ok=True)
        joined.write_text("".join(path.read_text() for path in batch.files))
        result = subprocess.run([*TIDY, str(joined), "--", *batch.flags], capture_output=True, text=True)
        if result.returncode == 0:
            return True
        print("Checking file by file, after:", result.stdout.partition("\n")[0], flush=True)
    passed = True
    for path in batch.files:
        result = subprocess.run([*TIDY, "-p", str(build), str(path)], capture_output=True, text=True)
        if result.returncode != 0:
            print(result.stdout or result.stderr, flush=True)
            passed = False
    return passed


def main() -> int:
    build, *files = map(Path, sys.argv[1:])
    batches = sorted(make_batches(build, files), key=lambda batch: -len(batch.files))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda numbered: check(build, *numbered), enumerate(batches)))
    print(f"clang-tidy: {len(files)} files in {len(batches)} batches")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
