#!/usr/bin/env python3
"""Draws docs/monitor.svg: what `am monitor` shows after a few starts in a throwaway guest.

Usage: ./run build && docs/monitor.py [PATH_OF_AMSD]
"""

import html
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent

PACKAGES = {
    "com.example.mail": """
        <activity android:name=".Inbox" android:exported="true"/>
        <activity android:name=".Compose" android:exported="true"/>""",
    "com.example.music": """
        <activity android:name=".Library" android:exported="true"/>
        <service android:name=".Player" android:exported="true" android:process=":player"/>""",
    "com.example.notes": """
        <activity android:name=".List" android:exported="true"/>
        <activity android:name=".Editor" android:exported="true"/>""",
}

# `top` prints the id of the activity in front, so that a start can come from it.
SCRIPT = """set -e
top() { dumpsys activity top | awk '/ACTIVITY/ { print $3 }'; }
am tune process.freeze_delay 100ms
am start -W -n com.example.music/.Library
am start-service -n com.example.music/.Player
am start -W -n com.example.mail/.Inbox
am start -W -n com.example.notes/.List
am start -W --from "$(top)" -n com.example.notes/.Editor
am start -W --from "$(top)" -n com.example.mail/.Compose
am wait-for-idle
until dumpsys activity processes --json | grep -q '"frozen":true'; do :; done
"""

STYLES = {
    "": 'fill="#d0d7de"',
    "1": 'fill="#ffffff" font-weight="bold"',
    "2": 'fill="#8b949e"',
    "32": 'fill="#56d364"',
    "33": 'fill="#e3b341"',
    "36": 'fill="#56c8d8"',
}
CELL_WIDTH, LINE_HEIGHT, MARGIN = 8.4, 17, 16


def capture(amsd: str) -> str:
    """Boots, plays the script, and returns the monitor's coloured text."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = {**os.environ, "AMSD_HOME": f"{scratch}/home"}

        def run(*words: str) -> str:
            return subprocess.check_output([amsd, *words], env=environment, encoding="utf-8")

        run("start", "--guest", "--fresh")
        try:
            for package, components in PACKAGES.items():
                manifest = Path(scratch, "AndroidManifest.xml")
                manifest.write_text(
                    '<manifest xmlns:android="http://schemas.android.com/apk/res/android"'
                    f' package="{package}"><application>{components}</application></manifest>'
                )
                run("pm", "install", str(manifest))
            run("shell", SCRIPT)
            return run("shell", "am monitor --once --color --events 6")
        finally:
            run("stop")


def draw(text: str) -> str:
    """An SVG of terminal text in which each line has at most one style."""
    rows, columns = [], 0
    lines = ["\x1b[2m$ am monitor", *text.splitlines()]
    for number, line in enumerate(lines, start=1):
        style = re.match(r"\x1b\[(\d+)m", line)
        plain = re.sub(r"\x1b\[\d+m", "", line)
        columns = max(columns, len(plain))
        look, y = STYLES[style[1] if style else ""], MARGIN + number * LINE_HEIGHT - 4
        # Viewers disagree on whether plain spaces are kept.
        body = html.escape(plain).replace(" ", "\u00a0")
        rows.append(f'<text x="{MARGIN}" y="{y}" {look}>{body}</text>\n')
    width, height = round(columns * CELL_WIDTH) + 2 * MARGIN, len(lines) * LINE_HEIGHT + 2 * MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
        ' font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14">\n'
        '<rect width="100%" height="100%" rx="8" fill="#161b22"/>\n'
        f"{''.join(rows)}</svg>\n"
    )


if __name__ == "__main__":
    binary = sys.argv[1] if len(sys.argv) > 1 else str(DOCS.parent / "target/release/amsd")
    (DOCS / "monitor.svg").write_text(draw(capture(binary)), encoding="utf-8")
