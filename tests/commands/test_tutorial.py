"""Follows docs/tutorial.md as a reader would."""
import os
import re
import shutil
import subprocess

from harness import PROGRAM, SOURCE, Case, need, need_emulator

FOLDER = SOURCE / "docs/tutorial"


class Tutorial(Case):
    def run_commands(self, block):
        environment = {**os.environ, "PATH": f"{self.folder}:{os.environ['PATH']}"}
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
            done = subprocess.run(command, shell=True, cwd=self.folder, env=environment,
                                  stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=120)
            pattern = "".join(r"(.*\n)*?" if line == "..." else re.escape(line) + r"\n"
                              for line in shown.splitlines())
            self.assertRegex(done.stdout.decode(), rf"\A{pattern}\Z", command)
            self.assertEqual(done.returncode, int("\nerror:" in shown), command)

    def edit_draft(self, block):
        old, new = ("".join(re.findall(rf"^[ {sign}](.*\n)", block, re.M)) for sign in "-+")
        draft = (self.folder / "pebble.json").read_text()
        self.assertIn(old, draft)
        self.write("pebble.json", draft.replace(old, new))

    def test_each_step_does_what_is_shown(self):
        need("cc")
        need_emulator()
        shutil.copytree(FOLDER, self.folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        self.folder.chmod(0o700)
        (self.folder / "heapscope").symlink_to(PROGRAM)
        page = (SOURCE / "docs/tutorial.md").read_text()
        blocks = re.findall(r"^```(\S+)\n(.*?)^```", page, re.M | re.S)
        self.assertEqual({language for language, _ in blocks},
                         {"shell-session", "diff", "c", "json"})
        for language, block in blocks:
            if language == "shell-session":
                self.run_commands(block)
            elif language == "diff":
                self.edit_draft(block)
            else:
                self.assertIn(block, (self.folder / f"pebble.{language}").read_text())
