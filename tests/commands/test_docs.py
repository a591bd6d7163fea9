"""The manual is true: its examples print what it says, and its links lead somewhere."""
import os
import re
import subprocess

from harness import PROGRAM, SOURCE, Case

PAGES = [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md")), *SOURCE.glob("dumps/*/*.md")]
STRING = r'"(?:\\.|[^"\\\n])*"'


def examples(text):
    """Yields each `$ command` of the console blocks, with the lines shown beneath it."""
    for block in re.findall(r"(?ms)^```console\n(.*?)^```", text):
        for entry in re.split(r"(?m)^\$ ", block)[1:]:
            command = re.match(r"(?s)[^\n]*<<'?(\w+)'?[^\n]*\n.*?\n\1\n|.*?(?<!\\)\n", entry)[0]
            yield command, entry[len(command):].rstrip("\n").splitlines()


def pattern(lines):
    """A line of three dots stands for any lines."""
    return "".join(r"(?:.*\n)*?" if line.strip() == "..." else re.escape(line.rstrip()) + r" *\n"
                   for line in lines)


class Docs(Case):
    def test_examples_print_what_is_shown(self):
        (self.folder / "bin").mkdir()
        (self.folder / "bin" / "heapscope").symlink_to(PROGRAM)
        environment = {**os.environ, "PATH": f"{self.folder / 'bin'}:{os.environ['PATH']}"}
        count = 0
        for number, page in enumerate(PAGES):
            folder = self.folder / str(number)
            folder.mkdir()
            for name in ("dumps", "docs", "tests"):
                (folder / name).symlink_to(SOURCE / name)
            for command, shown in examples(page.read_text()):
                count += 1
                with self.subTest(page=page.name, command=command):
                    done = subprocess.run(
                        ["bash", "-c", command], cwd=folder, env=environment, encoding="utf-8",
                        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
                    self.assertIn(done.returncode, (0, 1, 2), done.stdout)
                    self.assertTrue(re.fullmatch(pattern(shown), done.stdout.rstrip("\n") + "\n"
                                                 if done.stdout else ""), done.stdout)
        self.assertGreater(count, 20)

    def test_links_lead_to_files_and_every_page_is_in_the_readme(self):
        for page in PAGES:
            prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text())
            for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", prose):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")
        for page in SOURCE.glob("docs/*.md"):
            self.assertIn(f"(docs/{page.name})", PAGES[0].read_text())


class Architecture(Case):
    """The rules of docs/architecture.md that a search can check."""

    def sources(self, *folders):
        return [(str(path.relative_to(SOURCE)), path.read_text())
                for folder in folders for path in (SOURCE / folder).rglob("*.[ch]")]

    def test_includes_only_point_down(self):
        layers = ["inspector/main", "inspector/help", "inspector/commands/", "inspector/tui/",
                  "inspector/",
                  "dumps/library/", "dumps/export/", "dumps/verify/", "dumps/dump.",
                  "dumps/sql/",
                  "dumps/snapshot/", "dumps/load/", "dumps/descriptions/", "dumps/process/",
                  "dumps/program/", "dumps/json/", "dumps/io/",
                  "core/runtimes/", "core/cpu/", "core/step/", "core/analysis/", "core/graph/",
                  "core/heap/",
                  "core/layout/", "core/memory/", "core/base/", "core/heapscope.h"]

        def depth(path):
            numbers = [number for number, layer in enumerate(layers) if path.startswith(layer)]
            self.assertTrue(numbers, f"{path} is in no layer")
            return numbers[0]

        for path, text in self.sources("inspector", "dumps", "core"):
            for included in re.findall(r'#include "(.*)"', text):
                self.assertLessEqual(depth(path), depth(included), f"{path} includes {included}")

    def test_only_a_runtime_s_folder_knows_it(self):
        for path, text in self.sources("inspector", "dumps", "core"):
            for name in re.findall(r"core/runtimes/(newmars|candy|mellow|btype|ocaml)/", text):
                self.assertIn(f"/{name}/", path)
            if "/ocaml/" not in path:
                self.assertNotRegex(text, r'(?i)"ocaml"|\bcaml_', path)

    def library_code(self):
        """Each file of the library, without its comments and strings."""
        return [(path, re.sub(r"(?s)/\*.*?\*/|'(?:\\.|[^'])'|" + STRING, "", text))
                for path, text in self.sources("core", "dumps")]

    def test_the_library_never_prints_exits_or_takes_a_signal(self):
        for path, code in self.library_code():
            self.assertNotRegex(code, r"\bstderr\b|\b(printf|puts|_?exit|abort|sigaction|signal)\(",
                                path)
            if path.startswith("core/"):
                self.assertNotRegex(code, r"\b(stdout|fputs|fprintf|fopen)\b", path)

    def test_the_library_names_no_flag_of_the_program(self):
        flags = re.findall(r'"(--[a-z-]+)"', (SOURCE / "inspector/options.h").read_text())
        self.assertIn("--root", flags)
        for path, text in self.sources("core", "dumps"):
            for string in re.findall(STRING, re.sub(r"(?s)/\*.*?\*/|'\"'", "", text)):
                self.assertFalse({*re.findall(r"(?<![\w-])(?:--[a-z-]+|-r\b)", string)}
                                 & {*flags, "-r"}, f"{path}: {string}")

    def test_no_error_is_dropped_without_a_reason(self):
        for path, text in self.sources("inspector", "dumps", "core"):
            self.assertNotRegex(text, r"hs_error_destroy\([^()]*\(", path)
