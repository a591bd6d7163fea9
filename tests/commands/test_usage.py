"""What all commands have in common: help, suggestions, options, colour and completions."""
import errno
import itertools
import json
import os
import pty
import re
import shlex
import subprocess

from harness import PROGRAM, SOURCE, Case, need

SHARE = SOURCE / "inspector" / "share"
COMMANDS = ("demo sim decode encode layout info objects print explain check top why diff query "
            "export describe verify".split())
SCRIPT = "runtime newmars\nx = [1 2 3]\n"


def on_terminal(arguments, **environment):
    """All that a run writes to a terminal, of which one read may give as little as a line."""
    leader, follower = pty.openpty()
    output = b""
    with open(leader, "rb", buffering=0) as terminal, subprocess.Popen(
            [PROGRAM, *arguments], stdout=follower, env={"TERM": "xterm", **environment}) as run:
        os.close(follower)
        try:
            while piece := terminal.read(4096):
                output += piece
        except OSError as error:
            if error.errno != errno.EIO:  # a terminal's way to say that the writer is gone
                raise
    assert run.returncode == 0, (arguments, run.returncode)
    return output


class Help(Case):
    def test_the_overview_lists_every_command_and_the_version_is_the_package_s(self):
        self.assertEqual(re.findall(r"(?m)^  ([a-z]+) {2,}[A-Z]", self.text("--help")), COMMANDS)
        version = re.search(r"AC_INIT\(\[\w+\], \[(.*?)\]", (SOURCE / "configure.ac").read_text())
        self.assertEqual(self.text("--version"), f"heapscope {version[1]}\n")

    def test_each_help_fits_and_has_an_example_whose_options_are_taken(self):
        for command in COMMANDS:
            text = self.text(command, "--help")
            self.assertEqual(text, self.text("help", command))
            self.assertLessEqual(max(map(len, text.splitlines())), 80, command)
            example = shlex.split(text.split("Example:\n")[1])
            self.assertEqual(example[:2], ["heapscope", command])
            options = itertools.takewhile("--".__ne__, example[1:])
            self.assertEqual(self.text(*options, "--help"), text)

    def test_the_man_page_and_the_manual_have_every_command_and_option(self):
        page = (SHARE / "heapscope.1").read_text().replace("\\-", "-")
        manual = (SOURCE / "docs" / "commands.md").read_text()
        for command in COMMANDS:
            self.assertRegex(page, rf'(?m)^\.B[IR] "?{command}\b')
            self.assertIn(f"| `{command} ", manual)
            for option in re.findall(r" (--[a-z-]+)", self.text(command, "--help")):
                self.assertIn(option, page)
                self.assertIn(option, manual)

    def test_slips_get_a_suggestion(self):
        script = self.write("a.sim", SCRIPT)
        for arguments, meant in (
                (("decod",), "decode"), (("top", script, "--jsno"), "--json"),
                (("top", script, "-json"), "--json"), (("decode", "-r", "nemars", 1), "newmars"),
                (("decode", "-r", "ocmal", 1), "ocaml"), (("demo", "pop-shred"), "pop-shared"),
                (("decode", "-r", "newmars:2025-15", 1), "2025-05"),
                (("export", script, "--to", "dto"), "dot"),
                (("objects", script, "--kind", "cel"), "cell")):
            self.assertIn(f"did you mean '{meant}'", self.error(*arguments))

    def test_bad_usage_says_what_is_wrong(self):
        script = self.write("a.sim", SCRIPT)
        for arguments, message in (
                (("info",), "DUMP is missing"), (("why", script), "ADDRESS is missing"),
                (("info", script, "x"), "one operand too many"), (("decode", 1), "-r NAME"),
                (("info", script, "--root"), "needs a value"),
                (("info", script, "--json=1"), "takes no value"),
                (("info", script, "--axis", 2), "does not take --axis"),
                (("top", script, "-n", "-1"), "cannot be negative"),
                (("info", script, "--set", "fp"), "KEY=VALUE"),
                (("objects", script, "--reachable", "--unreachable"), "leave one out"),
                (("encode", "-r", "mellow", "[]"), "VALUE: TYPE"),
                (("info", script, "-r", "mellow"), "the script is for newmars")):
            self.assertIn(message, self.error(*arguments))

    def test_options_may_come_in_any_form_and_place(self):
        for arguments in (("-r", "newmars", 5), (5, "-rnewmars"), ("--runtime=newmars", "--", 5)):
            words = json.loads(self.text("decode", "--json", *arguments))
            self.assertEqual([each["word"] for each in words], ["0x0000000000000005"])
        for before in ("-r", "newmars"), ("--runtime=newmars",), ("--runtime", "newmars", "--json"):
            self.assertIn("direct_atom", self.text(*before, "decode", 5))
        self.assertIn("did you mean 'decode'", self.error("-r", "newmars", "decod", 5))

    def test_every_report_takes_json_and_has_colour_only_on_a_terminal(self):
        script = self.write("a.sim", SCRIPT)
        for arguments in (("sim", script), ("decode", "-r", "newmars", "1"), ("info", script),
                          ("encode", "-r", "newmars", "[1 2]"), ("explain", script, "x"),
                          ("layout", "-r", "mellow", "(int, char)"), ("check", script),
                          ("top", script), ("why", script, "x"), ("diff", script, script)):
            self.assertTrue(self.json(*arguments), arguments)
            piped = self.call(*arguments).stdout
            self.assertNotIn(b"\x1b", piped)
            coloured, plain = on_terminal(arguments), on_terminal(arguments, NO_COLOR="1")
            self.assertEqual(plain, piped.replace(b"\n", b"\r\n"))
            self.assertNotEqual(coloured, plain)
            self.assertEqual(re.sub(rb"\x1b\[\d*m", b"", coloured), plain)


class Completions(Case):
    CASES = ((["de"], {"demo", "decode", "describe"}), (["print", "--a"], {"--axis"}),
             (["info", "-r", "candy"], {"candy-v1", "candy-v2"}),
             (["demo", "pop-sh"], {"pop-shared"}), (["export", "--to", "he"], {"heapsnapshot"}))

    def test_bash(self):
        for words, expected in self.CASES:
            line = [str(PROGRAM), *words]
            output = subprocess.check_output(["bash", "-c", f"""
                . {shlex.quote(str(SHARE / 'bash' / 'heapscope'))}
                COMP_WORDS=({shlex.join(line)}) COMP_CWORD={len(words)}
                _heapscope {shlex.join([line[0], line[-1], line[-2]])}
                echo "${{COMPREPLY[@]}}" """], text=True)
            self.assertEqual(set(output.split()), expected)

    def test_zsh(self):
        """With stand-ins for the three functions through which zsh takes its choices."""
        need("zsh")
        for words, expected in self.CASES:
            script = f"""
                compadd() {{ print -l -- $@ }}; _files() {{ }}
                _describe() {{ print -l -- ${{${{(P)2}}%%:*}} }}
                words=({shlex.join([str(PROGRAM), *words])}) CURRENT={len(words) + 1}
                fpath=({shlex.quote(str(SHARE / 'zsh'))}); autoload _heapscope; _heapscope"""
            output = subprocess.check_output(["zsh", "-fc", script], text=True)
            self.assertEqual({each for each in output.split() if each.startswith(words[-1])},
                             expected)
