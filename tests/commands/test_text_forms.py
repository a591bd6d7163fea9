"""Text as tools print it and as editors save it: pastes of memory, words, and encodings."""
import json
import subprocess

from cores import Arena, segments_of
from harness import DATA, Case, need


class Pastes(Case):
    # Text that looks like hex or like a tool's own marks, rows that repeat, and a run of zeros.
    atoms = [int.from_bytes(text, "little") for text in (b"12 34 ab", b"|<>:  *", b"0x1f: 2")]
    arena = Arena(atoms + [5] * 4)
    image = (arena.used.ljust(512, b"\0") + b"\x11\x22" * 128).ljust(arena.size, b"\0")

    def output(self, *command):
        need(command[0])
        return subprocess.run(command, capture_output=True, cwd=self.folder, timeout=120).stdout

    def assert_holds_the_image(self, paste, *options, size=None):
        path = self.write("paste.txt", paste)
        options = (*self.arena.pointers, *options)
        self.assertEqual(self.text("print", path, "--plain", "--json", *options),
                         self.text("print", "image", "--plain", "--json", *self.arena.pointers))
        [(address, data, _)] = segments_of(json.loads(self.text("export", path, *options)))
        self.assertEqual((address, bytes(data)), (self.arena.base, self.image[:size]))

    def setUp(self):
        super().setUp()
        self.write("image", self.image)
        self.write("core", Arena.core(self.arena).replace(self.arena.image, self.image))

    def gdb(self, command):
        return self.output("gdb", "-nx", "-batch", "-c", "core", "-ex",
                           f"{command} {self.arena.base:#x}")

    def test_gdb(self):
        for command in ("x/512gx", "x/1024wx", "x/2048hx", "x/4096bx"):
            with self.subTest(command):
                self.assert_holds_the_image(self.gdb(command))
        self.assert_holds_the_image(self.gdb("x/600gx"))  # "Cannot access memory" follows
        self.assert_holds_the_image(self.gdb("x/31gx"), size=31 * 8)
        self.assertIn("x/gx", self.error("info", self.write("decimal", self.gdb("x/8gd"))))

    def test_gdb_with_labels_prompts_and_colours(self):
        source = "unsigned long heap[] = {0, 7, 8, 0, 9, 10}; int main(void) { return 0; }"
        program = self.compile(self.write("cells.c", source), "-fno-PIE", "-no-pie")
        need("gdb")
        session = subprocess.run(["gdb", "-nx", "-q", program], input=b"p &heap\nx/2gx heap\n\n\n",
                                 capture_output=True).stdout
        self.assertRegex(session, rb"\(gdb\) 0x[0-9a-f]+ <heap\+16>:")
        address = int(session.split(b" <heap>")[0].split()[-1], 16)
        coloured = session.replace(b"(gdb) ", b"\x1b[?2004h(gdb) x\r\n\x1b[?2004l\r\x1b[34m")
        for paste in (session, coloured.replace(b" <", b"\x1b[m <")):
            for offset, text in ((0, "[7 8]"), (24, "[9 10]")):
                self.assertEqual(self.text("print", "-r", "newmars", self.write("paste", paste),
                                           hex(6 << 61 | address + offset >> 3)).strip(), text)

    def test_lldb(self):
        for options in ("-c 4096", "-s 8 -f x -c 512", "-s 4 -f x -c 1024"):
            with self.subTest(options):
                self.assert_holds_the_image(self.output(
                    "lldb", "-x", "-b", "-c", "core", "-o",
                    f"memory read --force {options} {self.arena.base:#x}"))

    def test_file_dumpers(self):
        for command in ("xxd", "xxd -a", "xxd -u -g1", "xxd -e", "xxd -e -g8", "xxd -g8 -c32",
                        "xxd -p", f"xxd -o {self.arena.base}", "hexdump", "hexdump -C",
                        "hexdump -Cv", "hexdump -x", "od", "od -b", "od -x", "od -Ax -tx1z",
                        "od -Ad -tx8", "od -tx4 -w32", "od -An -v -tx1"):
            with self.subTest(command):
                self.assert_holds_the_image(self.output(*command.split(), "image"))

    def test_a_part_of_a_file_with_its_base(self):
        for command in ("xxd -l 203", "xxd -e -l 203", "hexdump -n 203", "od -N 203"):
            with self.subTest(command):
                self.assert_holds_the_image(self.output(*command.split(), "image"),
                                            "--base", hex(self.arena.base), size=203)

    def test_what_cannot_be_read_one_way_is_refused(self):
        rows = self.output("hexdump", "-C", "image").splitlines(keepends=True)
        for paste, cause in (
                (b"".join(rows[:-1]), "ends in `*`"),
                (b"0x1000:\t0x01\n0x1000:\t0x02\n", "different bytes"),
                (b"0x1000:\t0x01\t0x0203\n", "one width"),
                (b"00000000: 01020304 05060708  ........\n", "-e"),
                (self.output("od", "-d", "image"), "paste:"),
                (self.output("od", "-c", "image"), "paste:"),
                (self.output("od", "-An", "-tx1", "image"), "`*`"),
                (b"0000000 0001 0002\n0000020 0003\n", "does not follow")):
            with self.subTest(cause):
                self.assertIn(cause, self.error("info", self.write("paste", paste)))


class Words(Case):
    def decoded(self, *words, **options):
        return [int(each["word"], 16)
                for each in self.json("decode", "-r", "newmars", *words, **options)]

    def test_every_spelling(self):
        word = 0xc0000fe0000001ab
        groups = " ".join(f"{byte:08b}" for byte in word.to_bytes(8, "big"))
        spellings = [f"{word:#x}", f"{word:#X}", f"{word:x}", str(word), str(word - 2**64),
                     f"{word:#b}", f"{word:b}", groups, groups.replace(" ", "_"), f"{word:#_x}",
                     f"{word:_}", f"{word:_}".replace("_", "."), f"{word:#_x}".replace("_", ".")]
        self.assertEqual(self.decoded(*spellings), [word] * len(spellings))
        self.assertEqual(self.decoded(*groups.split()), [word])
        lines = [*spellings, "", "(gdb) p $rax", f"$1 = {word - 2**64}", f"0x10 <a+8>:\t{word:#x}"]
        self.assertEqual(self.decoded(stdin="\r\n".join(lines)), [word] * (len(spellings) + 2))

    def test_addresses_too(self):
        arena = Arena()
        path, address = self.write("core", arena.core()), arena.cells[1]
        for spelling in (f"{address:#X}", address, f"{address:#_x}".replace("_", ".")):
            self.assertEqual(self.json("explain", path, spelling)["address"], hex(address))

    def test_what_is_ambiguous_or_too_large(self):
        for word, cause in (("0010", "could be hex"), ("1.5", "not a number"),
                            (str(2**64), "64 bits"), (str(-2**63 - 1), "64 bits")):
            self.assertIn(cause, self.error("decode", "-r", "newmars", word))


def as_saved(text):
    yield "a byte-order mark", text.encode("utf-8-sig")
    yield "Notepad's Unicode", text.replace("\n", "\r\n").encode("utf-16")
    yield "big-endian UTF-16", ("\ufeff" + text).encode("utf-16-be")
    yield "UTF-16 with no mark", text.encode("utf-16-le")
    yield "CRLF", text.replace("\n", "\r\n").encode()
    yield "CR", text.replace("\n", "\r").encode()
    yield "tabs", text.replace(" ", "\t").encode()
    yield "blank lines", ("\n" + text.replace("\n", " \n\n\t")).encode()
    yield "no final newline", text.rstrip().encode()
    yield "two files joined", (text.replace("\n", "\n\ufeff", 1)).encode("utf-8-sig")


class Encodings(Case):
    def assert_always(self, expected, text, *arguments):
        """However `text` is saved as the file "input"."""
        for name, data in as_saved(text):
            with self.subTest(name):
                self.write("input", data)
                self.assertIn(expected, self.text(*arguments))

    def test_scripts(self):
        script = '# Grüße\nruntime candy-v2\nname = ("é𝄞", 1)\n'
        self.assert_always('name = ("é𝄞", 1)\n', script, "sim", "input")
        self.assertEqual(self.text("print", "-", stdin=script.encode("utf-16")), '("é𝄞", 1)\n')

    def test_a_script_copied_from_a_web_page(self):
        script = 'runtime candy-v2\nx = (1, "a b")'.replace(" ", "\N{NO-BREAK SPACE}")
        self.assertEqual(self.json("print", "-", "x", stdin=script)["text"], '(1, "a\xa0b")')

    def test_a_legacy_code_page_is_not_guessed(self):
        script = 'runtime mellow\n# Grüße\nname = "é"\n'.encode("latin-1")
        self.assertRegex(self.error("sim", self.write("input", script)), "input:3.*UTF-8")

    def test_declarations(self):
        self.assert_always('"size": 32', "// Grüße\nstruct Note {\n id: int;\n title: string;\n}\n",
                           "layout", "-r", "mellow", "--types", "input", "--json")

    def test_roots(self):
        arena = Arena()
        self.write("core", arena.core())
        self.assert_always("all = [1 2 3 0]\nfive = 5\n",
                           f"# mine\nall {arena.root:#x}\nfive 5 # direct\n",
                           "print", "core", "--roots", "input")
        empty = self.write("empty", "# none yet\n")
        self.assertIn(b"names no root", self.call("check", "core", "--roots", empty).stderr)

    def test_listings(self):
        need("nm")
        program = self.compile("tests/programs/mellow.c")
        core, _ = self.take_core(program)
        program = program.rename(self.folder / "moved")
        arguments = ("objects", core, "--symbols", "input")
        self.assert_always("Note", subprocess.check_output(["nm", program], text=True), *arguments)
        for option in ("-S", "-P", "-A", "-n", "-l", "-PA", "--format=sysv"):
            with self.subTest(option):
                self.write("input", subprocess.check_output(["nm", option, program]))
                self.assertIn("Note", self.text(*arguments))

    def test_pastes(self):
        self.assert_always("[7 8]", "0x1000: 0x0000000000000000 0x0000000000000007\n"
                           "0x1010: 0x0000000000000008\n",
                           "print", "-r", "newmars", "input", hex(6 << 61 | 0x1000 >> 3))

    def test_snapshots(self):
        self.assert_always('"héap"', (DATA / "snapshots" / "candy-v1.json").read_text(),
                           "print", "input")
