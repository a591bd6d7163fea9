"""Follows docs/tutorial.md as a reader would."""
import os
import re
import shutil
import subprocess

from harness import PROGRAM, SOURCE, Case, need

FOLDER = SOURCE / "docs/tutorial"


def blocks(language):
    page = (SOURCE / "docs/tutorial.md").read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S)


class Tutorial(Case):
    def test_the_excerpts_are_from_the_files(self):
        for language in "c", "json":
            self.assertTrue(blocks(language))
            for excerpt in blocks(language):
                self.assertIn(excerpt, (FOLDER / f"pebble.{language}").read_text())

    def test_each_command_prints_what_is_shown(self):
        need("cc", "gdb")
        shutil.copytree(FOLDER, self.folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        self.folder.chmod(0o700)
        (self.folder / "heapscope").symlink_to(PROGRAM)
        environment = {**os.environ, "PATH": f"{self.folder}:{os.environ['PATH']}"}
        steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks("shell-session")), re.M)
        self.assertTrue(steps)
        for command, shown in steps:
            done = subprocess.run(command, shell=True, cwd=self.folder, env=environment,
                                  stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=120)
            pattern = "".join(r"(.*\n)*?" if line == "..." else re.escape(line) + r"\n"
                              for line in shown.splitlines())
            self.assertRegex(done.stdout.decode(), rf"\A{pattern}\Z", command)
            self.assertEqual(done.returncode, int(shown.startswith("error:")), command)
