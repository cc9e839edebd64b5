#!/usr/bin/env python3
"""Says where the time of each measurement went, from what `run-bench --profile` has recorded.

Usage: profile.py RESULTS BINARIES [MEASUREMENT...]

Each sample within a timed span is charged to its process and to what the process was doing: its
own code, a page fault, or a system call. For the measurements that are named, functions follow.
"""

import bisect
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

KERNEL = "[kernel.kallsyms]"
ENTRIES = {"asm_exc_page_fault": "page faults", "do_exit": "exit"}


class Sample(NamedTuple):
    time: int
    thread: str
    frames: list[tuple[str, str]]
    """Function and file, the innermost first."""

    def activity(self) -> str:
        kernel = [function for function, file in self.frames if file == KERNEL]
        if not kernel:
            return Path(self.frames[0][1]).name
        for function in kernel:
            if function in ENTRIES:
                return ENTRIES[function]
            if function.startswith("__x64_sys_"):
                return function.removeprefix("__x64_sys_") + "()"
        return "other kernel work"


def perf(results: Path, *words: str) -> str:
    command = ["perf", "script", "--force", "-i", str(results / "perf.data"), *words]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def read_samples(results: Path, binaries: Path) -> Iterator[Sample]:
    # The guest had copies of this machine's files, some of them under other paths.
    root = results / "root"
    shutil.rmtree(root, ignore_errors=True)
    for name in set(perf(results, "-G", "-F", "ip,dso").split()):
        path = name.strip("()")
        link, built = root / path.lstrip("/"), binaries / Path(path).name
        if path.startswith("/") and not link.is_symlink():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(built if built.exists() else path)
    # With libc6-dbg installed, the C library's inner functions have names too.
    (root / "usr/lib").mkdir(parents=True, exist_ok=True)
    (root / "usr/lib/debug").symlink_to("/usr/lib/debug")
    symbols = ["--symfs", str(root), "--kallsyms", str(results / "kallsyms"), "--no-inline"]
    for block in perf(results, *symbols, "--ns", "-F", "comm,time,ip,sym,dso").split("\n\n"):
        head, *lines = block.strip("\n").split("\n")
        if lines:
            thread, time = head.strip().rstrip(":").rsplit(maxsplit=1)
            parts = (line.split(maxsplit=1)[1].rpartition(" (") for line in lines)
            frames = [(function, file.rstrip(")")) for function, _, file in parts]
            yield Sample(int(time.replace(".", "")), thread, frames)


def process(sample: Sample) -> str:
    """Threads and apps that differ only in their numbers count as one."""
    return sample.thread.rstrip("0123456789_ABCDEF:") or "unnamed"


def show(name: str, spans: list[tuple[int, int]], samples: list[Sample], detail: bool) -> None:
    times = [sample.time for sample in samples]
    chosen = [
        sample
        for start, end in spans
        for sample in samples[bisect.bisect(times, start) : bisect.bisect(times, end)]
    ]
    if not chosen:
        return
    print(f"\n{name}: {len(chosen)} samples in {len(spans)} spans")

    def shares(counts: Counter[str], most: int) -> list[str]:
        return [f"{100 * count / len(chosen):4.1f}% {it}" for it, count in counts.most_common(most)]

    for who, count in Counter(map(process, chosen)).most_common(10):
        doing = Counter(sample.activity() for sample in chosen if process(sample) == who)
        print(f"  {100 * count / len(chosen):4.1f}% {who:<16}", ", ".join(shares(doing, 7)))
    if detail:
        functions = Counter(f"{process(it)}: {it.frames[0][0][:110]}" for it in chosen)
        print("", *shares(functions, 40), sep="\n  ")


def main(results: Path, binaries: Path, named: list[str]) -> None:
    spans: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for name, start, end in map(str.split, (results / "spans.txt").read_text().splitlines()):
        spans[name].append((int(start), int(end)))
    samples = sorted(read_samples(results, binaries))
    for name in named or spans:
        show(name, spans[name], samples, bool(named))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), sys.argv[3:])
