"""Draws docs/screen.svg, the README's animation, from the program's own output.

Run it as `HEAPSCOPE=build/heapscope PYTHONPATH=tests python3 tests/screen/picture.py`.
"""
import re
import shlex
import tempfile
from html import escape
from pathlib import Path

from harness import PROGRAM, SOURCE
from terminal import Terminal

DEMO = "survivors"
STRIDE = 6  # steps to a frame
SECONDS, PAUSE = 0.3, 7  # of a frame; the frames for which the first and the last two are held
WIDTH, HEIGHT, MARGIN = 9, 18, 10  # of a cell, in pixels
PAPER, INK, FAINT = "#16181d", "#d8dbe2", "#80858f"
COLOURS = {31: "#f47067", 32: "#7ed37e", 33: "#d9b44a", 34: "#6c9bff", 35: "#dc8cf0",
           36: "#5cc8d7"}
# Fonts leave seams between these, so they are drawn: lines by their arms, blocks by their fill.
LINES = {"─": "WE", "│": "NS", "┌": "SE", "┐": "SW", "└": "NE", "┘": "NW", "├": "NSE", "┤": "NSW",
         "┬": "SWE", "┴": "NWE", "┼": "NSWE", "╭": "SE", "╮": "SW", "╰": "NE", "╯": "NW"}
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
            for piece in re.finditer(r"([─╌▁-▞])\1*|[─-▞]|[^─-▞]+", text):
                yield row, column, piece[0], attributes
                column += len(piece[0])


def shapes(row: int, column: int, text: str, attributes: set):
    x, y, width = MARGIN + column * WIDTH, MARGIN + row * HEIGHT, len(text) * WIDTH
    ink = next((COLOURS[code] for code in attributes if code in COLOURS),
               FAINT if 2 in attributes else INK)
    if 7 in attributes:
        yield f'<path d="M{x} {y}h{width}v{HEIGHT}H{x}" fill="{ink}"/>'
        ink = PAPER
    if text[0] in "─╌":
        dashes = ' stroke-dasharray="3"' if text[0] == "╌" else ""
        yield f'<path d="M{x} {y + HEIGHT / 2}h{width}" stroke="{ink}"{dashes}/>'
    elif text in LINES:
        path = "".join(f"M{x + WIDTH / 2} {y + HEIGHT / 2}{ARMS[arm]}" for arm in LINES[text])
        yield f'<path d="{path}" stroke="{ink}"/>'
    elif text[0] == "▞":
        half = (HEIGHT - 4) / 2
        yield (f'<path d="M{x + width} {y + 2 + half / 2}H{x}m0 {half}h{width}" stroke="{ink}" '
               f'stroke-width="{half}" stroke-dasharray="{WIDTH / 2}"/>')
    elif text[0] in BLOCKS:
        share, opacity = BLOCKS[text[0]]
        yield (f'<path d="M{x} {y + HEIGHT - 2}h{width}v-{(HEIGHT - 4) * share:g}H{x}" '
               f'fill="{ink}" opacity="{opacity}"/>')
    else:
        weight = ' font-weight="bold"' if 1 in attributes else ""
        for word in re.finditer(r"\S+", text):
            places = " ".join(str(x + at * WIDTH) for at in range(*word.span()))
            yield f'<text x="{places}" y="{y + 14}" fill="{ink}"{weight}>{escape(word[0])}</text>'


def animation(captures: list, poster: int = 0) -> str:
    """Each shape is written once, in a group with all that are on show in the same frames.

    A viewer that does not animate shows the frame `poster`.
    """
    frames_of: dict = {}
    for frame, capture in enumerate(captures):
        for run in runs(capture):
            for shape in shapes(*run):
                frames_of.setdefault(shape, set()).add(frame)
    groups: dict = {}
    for shape, frames in frames_of.items():
        groups.setdefault((shape.startswith("<text"), *sorted(frames)), []).append(shape)

    rows = captures[0].count("\n")
    columns = max(column + len(text) for _, column, text, _ in runs(captures[0]))
    size = f'width="{columns * WIDTH + 2 * MARGIN}" height="{rows * HEIGHT + 2 * MARGIN}"'
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" {size} shape-rendering="crispEdges" '
             'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14.5">',
             f'<rect {size} fill="{PAPER}"/>']
    for (_, *frames), members in sorted(groups.items()):
        display = ["inline" if frame in frames else "none" for frame in range(len(captures))]
        turns = [at for at, each in enumerate(display) if not at or each != display[at - 1]]
        values = ";".join(display[at] for at in turns)
        times = ";".join(f"{at / len(captures):.3g}" for at in turns)
        lines += [f'<g display="{display[poster]}"><animate attributeName="display" '
                  f'values="{values}" keyTimes="{times}" dur="{SECONDS * len(captures):g}s" '
                  'calcMode="discrete" repeatCount="indefinite"/>' if turns[1:] else "<g>",
                  *members, "</g>"]
    return "\n".join([*lines, "</svg>\n"])


def draw(folder: Path) -> str:
    """Films the demo's last statement, its pop, in the picture."""
    terminal = Terminal(folder, "env -u NO_COLOR LC_ALL=C.UTF-8 TERM=xterm-256color "
                        + shlex.join((str(PROGRAM), "demo", DEMO)))
    try:
        last = int(re.search(r"step 0/(\d+)", terminal.wait("step 0/"))[1])
        shown = terminal.press("P", ">", "B").wait("Picture", f"step (?!0/|{last}/)")
        first = int(re.search(r"step (\d+)/", shown)[1])
        captures = []
        for step in (*range(first + 1, last - 2, STRIDE), last - 2, last):
            terminal.enter("s", str(step)).wait(f"step {step}/", "Esc close")
            captures.append(terminal.capture("-e", "-N"))
    finally:
        terminal.close()
    film = captures[:1] * PAUSE + captures[1:-2] + captures[-2:-1] * PAUSE + captures[-1:] * PAUSE
    return animation(film, poster=PAUSE + len(captures) // 2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (SOURCE / "docs" / "screen.svg").write_text(draw(Path(scratch)), encoding="utf-8")
