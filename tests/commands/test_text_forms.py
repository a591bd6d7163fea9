"""Words as tools print them, and text as editors save it."""
import json
import subprocess

from cores import Arena
from harness import DATA, Case, need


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

    def test_as_debuggers_print_a_value(self):
        for line in ("$1 = 42", "$2 = (Noun *) 0x2a <heap+8>", "$3 = {raw = 42}", "$4 = 42 '*'",
                     "(unsigned long) $0 = 42", "(Noun) noun = 0x2a",
                     "> 0x2a  # the head", "(gdb) $5 = 0x2a", "000000000000002a",
                     "00000000`0000002a", "00:0000│ rdi 0x7f0000000000 ◂— 0x2a /* '*' */"):
            self.assertEqual(self.decoded(line), [42], line)

    def test_no_word_is_an_error(self):
        for text in ("", "\n", "(gdb) p $rax", "# a remark", "$1 = <optimized out>", "0x10:",
                     "$1 = {head = 1, tail = 2}"):
            self.assertIn("heapscope: ", self.error("decode", "-r", "newmars", stdin=text), text)
            self.assertIn("heapscope: ", self.error("decode", "-r", "newmars", text), text)

    def test_digits_alone_stay_decimal_with_a_warning_where_they_could_be_hex(self):
        for digits, word, warns in (("8000000000000010", 8000000000000010, True),
                                    ("0000000000000010", 0x10, False), ("800010", 800010, False)):
            done = self.call("decode", "-r", "newmars", "--json", digits)
            self.assertEqual(int(json.loads(done.stdout)[0]["word"], 16), word)
            self.assertEqual(f"write 0x{digits}".encode() in done.stderr, warns, digits)
        path = self.write("core", Arena(base=0x500010000).core())
        for command in (("print", path, "8000000000000010"), ("explain", path, "500010018"),
                        ("info", path, "--root", "8000000000000010"),
                        ("sim", "-r", "newmars", "-e", "x = @1000000000000010")):
            self.assertRegex(self.call(*command).stderr, b"read as decimal.*write 0x", command)

    def test_addresses_too(self):
        arena = Arena()
        path, address = self.write("core", arena.core()), arena.cells[1]
        for spelling in (f"{address:#X}", address, f"{address:#_x}".replace("_", "."),
                         f"{address >> 32:08x}`{address % 2**32:08x}"):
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
