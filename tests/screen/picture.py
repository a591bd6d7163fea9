"""Draws docs/screen.svg, the README's picture, from the program's own output.

Run it as `HEAPSCOPE=build/heapscope PYTHONPATH=tests python3 tests/screen/picture.py`.
"""
import re
import shlex
import tempfile
from html import escape
from pathlib import Path

from harness import PROGRAM, SOURCE
from terminal import Terminal

ARGUMENTS = ("demo", "pop-shared", "--stop", "7")
WIDTH, HEIGHT, MARGIN = 9, 18, 10  # of a cell, in pixels
PAPER, INK, FAINT = "#16181d", "#d8dbe2", "#80858f"
COLOURS = {31: "#f47067", 32: "#7ed37e", 35: "#dc8cf0", 36: "#5cc8d7"}
# Fonts leave seams between these, so they are drawn: lines by their arms, blocks by their fill.
LINES = {"─": "WE", "│": "NS", "┌": "SE", "┐": "SW", "└": "NE", "┘": "NW", "├": "NSE", "┤": "NSW",
         "┬": "SWE", "┴": "NWE", "┼": "NSWE"}
ARMS = {"N": f"v-{HEIGHT / 2}", "S": f"v{HEIGHT / 2}", "W": f"h-{WIDTH / 2}", "E": f"h{WIDTH / 2}"}
BLOCKS = {**{glyph: (level / 8, 1) for level, glyph in enumerate("▁▂▃▄▅▆▇█", 1)},
          "░": (1, 0.25), "▒": (1, 0.5), "▓": (1, 0.75)}


def runs(capture: str):
    """Yields (row, column, text, attributes) from tmux's capture with escape sequences."""
    attributes: set = set()
    for row, line in enumerate(capture.splitlines()):
        column = 0
        for codes, text in re.findall(r"\x1b\[([\d;]*)m|([^\x1b]+)", line):
            for code in map(int, codes.split(";") if codes else ()):
                colours = set(COLOURS) if code == 39 or code in COLOURS else set()
                attributes = (attributes - colours | {code}) if code else set()
            for piece in re.finditer(r"([─╌▁-▓])\1*|[─-▓]|[^─-▓]+", text):
                yield row, column, piece[0], attributes
                column += len(piece[0])


def shapes(row: int, column: int, text: str, attributes: set):
    x, y, width = MARGIN + column * WIDTH, MARGIN + row * HEIGHT, len(text) * WIDTH
    ink = next((COLOURS[code] for code in attributes if code in COLOURS),
               FAINT if 2 in attributes else INK)
    if 7 in attributes:
        yield f'<rect x="{x}" y="{y}" width="{width}" height="{HEIGHT}" fill="{ink}"/>'
        ink = PAPER
    if text[0] in "─╌":
        dashes = ' stroke-dasharray="3"' if text[0] == "╌" else ""
        yield f'<path d="M{x} {y + HEIGHT / 2}h{width}" stroke="{ink}"{dashes}/>'
    elif text in LINES:
        path = "".join(f"M{x + WIDTH / 2} {y + HEIGHT / 2}{ARMS[arm]}" for arm in LINES[text])
        yield f'<path d="{path}" stroke="{ink}"/>'
    elif text[0] in BLOCKS:
        share, opacity = BLOCKS[text[0]]
        yield (f'<rect x="{x}" y="{y + 2 + (HEIGHT - 4) * (1 - share)}" width="{width}" '
               f'height="{(HEIGHT - 4) * share}" fill="{ink}" opacity="{opacity}"/>')
    else:
        weight = ' font-weight="bold"' if 1 in attributes else ""
        for word in re.finditer(r"\S+", text):
            places = " ".join(str(x + at * WIDTH) for at in range(*word.span()))
            yield f'<text x="{places}" y="{y + 14}" fill="{ink}"{weight}>{escape(word[0])}</text>'


def draw(folder: Path) -> str:
    terminal = Terminal(folder, "env -u NO_COLOR LC_ALL=C.UTF-8 TERM=xterm-256color "
                        + shlex.join((str(PROGRAM), *ARGUMENTS)))
    try:
        terminal.wait("step 7/", "q quit")
        capture = terminal.capture("-e", "-N")
    finally:
        terminal.close()
    size = f'width="{80 * WIDTH + 2 * MARGIN}" height="{24 * HEIGHT + 2 * MARGIN}"'
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} shape-rendering="crispEdges" '
        'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14.5">',
        f'<rect {size} fill="{PAPER}"/>',
        *(shape for run in runs(capture) for shape in shapes(*run)), "</svg>\n"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (SOURCE / "docs" / "screen.svg").write_text(draw(Path(scratch)), encoding="utf-8")
