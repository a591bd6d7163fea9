"""Drives the real program in tmux, at a pinned size, locale and TERM."""
import re
import shlex
import subprocess
import time

from harness import PROGRAM, Case, need

PATIENCE = 60  # seconds; only a failing test waits this long


class Terminal:
    def __init__(self, folder, command, size=(80, 24)):
        self.socket = folder / f"tmux-{len(list(folder.glob('tmux-*')))}"
        self.tmux("-f", "/dev/null", "new-session", "-d", "-x", size[0], "-y", size[1],
                  "-c", folder, "bash", "--norc", "-c", command)

    def tmux(self, *arguments):
        command = ["tmux", "-u", "-S", self.socket, *arguments]
        return subprocess.run([str(each) for each in command], capture_output=True,
                              check=True).stdout.decode()

    def close(self):
        subprocess.run(["tmux", "-S", self.socket, "kill-server"], capture_output=True)

    def capture(self, *flags):
        return self.tmux("capture-pane", "-p", *flags)

    def flag(self, name):
        return self.tmux("display-message", "-p", f"#{{{name}}}").strip()

    def press(self, *keys):
        for key in keys:
            self.tmux("send-keys", "--", key)
            if key == "Escape":
                time.sleep(0.2)  # or it would start a sequence with the next key
        return self

    def type(self, text):
        self.tmux("send-keys", "-l", "--", text)
        return self

    def enter(self, key, text):
        """Opens a prompt and answers it."""
        return self.press(key).type(text).press("Enter")

    def click(self, row, column, button=0):
        place = f"{button};{column + 1};{row + 1}"
        self.tmux("send-keys", "-l", f"\x1b[<{place}M" + (f"\x1b[<{place}m" if button < 64 else ""))
        return self

    def resize(self, columns, rows):
        self.tmux("resize-window", "-x", columns, "-y", rows)
        return self

    def wait(self, *patterns):
        """The screen, once it matches every pattern and has stopped changing."""
        deadline, before = time.monotonic() + PATIENCE, None
        while True:
            screen = self.capture()
            if screen == before and all(re.search(each, screen, re.M) for each in patterns):
                return screen
            if time.monotonic() > deadline:
                raise AssertionError(f"waited for {patterns}, and saw:\n{screen}")
            before = screen
            time.sleep(0.02)


class ScreenCase(Case):
    def shell(self, command, size=(80, 24)):
        need("tmux")
        terminal = Terminal(self.folder, command, size)
        self.addCleanup(terminal.close)
        return terminal

    def command(self, *arguments, environment=""):
        return (f"env -u NO_COLOR LC_ALL=C.UTF-8 TERM=xterm-256color {environment} "
                + shlex.join(str(each) for each in (PROGRAM, *arguments)))

    def open(self, *arguments, size=(80, 24), environment=""):
        command = self.command(*arguments, environment=environment)
        terminal = self.shell(f'{command}; echo "status $?"; exec cat', size)
        terminal.wait("heapscope(?!  opening)")
        return terminal

    def quit(self, terminal):
        """A sanitizer's report would show in the status."""
        terminal.press("q").wait("^status 0$")
