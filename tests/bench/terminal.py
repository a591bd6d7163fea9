"""The screen in a pseudo-terminal, with just enough of a VT100 to read what it shows."""
import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import termios
import time
from pathlib import Path

ROWS, COLUMNS = 40, 120
TOKEN = re.compile(rb"\x1b\[([?\d;]*)([@-~])|\x1b[()].|\x1b[^[()]|[^\x1b]", re.DOTALL)


class Terminal:
    """Runs a command until the end of a `with`. Times count from the start or the last key."""

    def __init__(self, *command):
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
        self.rows = [[" "] * COLUMNS for _ in range(ROWS)]
        self.y = self.x = 0
        self.unread = b""
        self.since = time.perf_counter()
        self.process = subprocess.Popen(
            [str(each) for each in command], stdin=slave, stdout=slave, stderr=slave,
            env={"TERM": "vt100"}, start_new_session=True)
        os.close(slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.master)

    def press(self, keys):
        self.since = time.perf_counter()
        os.write(self.master, keys.encode())

    def answer(self, key, pattern):
        """The seconds from a key until the screen matched, which it must not have done before."""
        if re.search(pattern, self.text()):
            raise SystemExit(f"the screen showed {pattern} before the key:\n{self.text()}")
        self.press(key)
        return self.wait_for(pattern)

    def time_keys_until(self, pattern):
        """Opens and closes the help until the screen matches: the seconds, and each key's."""
        start, times = time.perf_counter(), []
        while not times or not re.search(pattern, self.text()):
            time.sleep(0.02)
            times.append(self.answer("?", "Help: keys"))
            times.append(self.answer("q", r"(?s)\A(?!.*Help: keys).*\? help"))
        return time.perf_counter() - start, times

    def time_frames(self, keys):
        """The seconds from each step on show to the next, until the last step of the run."""
        self.press(keys)
        times = [0.0]
        while not (match := re.search(r"step (\d+)/\1 ", self.text())):
            step = re.search(r"step (\d+)/", self.text())[1]
            times.append(self.wait_for(rf"step (?!{step}/)\d+/"))
        self.match = match
        return [later - earlier for earlier, later in zip(times, times[1:])]

    def text(self):
        return "\n".join("".join(row) for row in self.rows)

    def wait_for(self, pattern, patience=300):
        """The seconds until the screen matched. The match is left in `self.match`."""
        arrived = self.since
        while not (match := re.search(pattern, self.text())):
            try:
                if not select.select([self.master], [], [], patience)[0]:
                    raise TimeoutError
                data = os.read(self.master, 1 << 16)
            except OSError:
                raise SystemExit(f"the screen never showed {pattern}:\n{self.text()}") from None
            arrived = time.perf_counter()
            self.interpret(data)
        self.match = match
        return arrived - self.since

    def peak_bytes(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    def interpret(self, data):
        data, at = self.unread + data, 0
        while token := TOKEN.match(data, at):
            at = token.end()
            if token[2]:
                numbers = [int(each or 0) for each in token[1].lstrip(b"?").split(b";")]
                self.control(token[2].decode(), *numbers[:2])
            elif len(token[0]) == 1:
                self.character(chr(token[0][0]))
            self.y, self.x = max(0, min(self.y, ROWS - 1)), max(0, min(self.x, COLUMNS))
        self.unread = data[at:]

    def character(self, character):
        if character >= " ":
            if self.x == COLUMNS:
                self.y, self.x = min(self.y + 1, ROWS - 1), 0
            self.rows[self.y][self.x] = character
            self.x += 1
        self.y += character == "\n"
        self.x = {"\r": 0, "\b": self.x - 1, "\t": self.x // 8 * 8 + 8}.get(character, self.x)

    def control(self, letter, first, second=0):
        if letter == "H":
            self.y, self.x = max(first, 1) - 1, max(second, 1) - 1
        elif letter in "ABCD":
            self.y += max(first, 1) * {"A": -1, "B": 1}.get(letter, 0)
            self.x += max(first, 1) * {"D": -1, "C": 1}.get(letter, 0)
        elif letter in "JK":
            for x in range(min(self.x + 1, COLUMNS)) if first == 1 else range(self.x, COLUMNS):
                self.rows[self.y][x] = " "
            for y in range(self.y + 1, ROWS) if letter == "J" else ():
                self.rows[y] = [" "] * COLUMNS
