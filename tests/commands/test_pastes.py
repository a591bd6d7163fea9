"""Memory as debuggers and dumpers print it, and as people then paste it."""
import json
import struct
import subprocess

from cores import Arena, segments_of
from harness import Case, need


class PasteCase(Case):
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


class RealTools(PasteCase):
    def test_gdb(self):
        for command in ("x/512gx", "x/1024wx", "x/2048hx", "x/4096bx", "x/512ga"):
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


def shown(data):
    return "".join(chr(byte) if 32 <= byte < 127 else "." for byte in data)


def pairs(data, gap=" "):
    return gap.join(f"{byte:02x}" for byte in data)


def numbers(data, width, spell, gap=" "):
    return gap.join(spell(int.from_bytes(data[at:at + width], "little"))
                    for at in range(0, len(data), width))


def ticked(word):
    return f"{word >> 32:08x}`{word & 0xffffffff:08x}"


def gef_colour(text):
    return f"\x01\x1b[36m\x02{text}\x01\x1b[0m\x02"


def pwndbg_word(data):
    word = int.from_bytes(data, "little")
    if word >> 40 == 0x7e:
        return f"—▸ {word:#x} ◂— 0x2a /* '*' */"
    return f"◂— {word}" if word < 10 else f"◂— {word:#x} ({shown(data)!r})"


# The command, the bytes in a row, and that row from its address, its offset and its bytes.
FORMS = [
    ("pwndbg> telescope $rdi", 8,
     lambda at, n, d: f"{n // 8:02x}:{n:04x}│ {'rdi rsi' if not n else '':7} {at:#x} "
                      + pwndbg_word(d)),
    ("pwndbg> hexdump $rdi", 16,
     lambda at, n, d: f"+{n:04x} {at:#x}  {pairs(d[:8])}  {pairs(d[8:])}  "
                      f"│{shown(d[:8])}│{shown(d[8:])}│"),
    ("pwndbg> dq $rdi", 16,
     lambda at, n, d: f"{at:016x}     " + numbers(d, 8, "{:016x}".format)),
    ("gef➤  telescope $rdi", 8,
     lambda at, n, d: (gef_colour(f"{at:#018x}") + f"│+{n:#06x}: "
                       + numbers(d, 8, "{:#018x}".format) + ("\t ← $rdi" if not n else ""))),
    ("gef➤  hexdump dword $rdi", 4,
     lambda at, n, d: f"{at:#018x}│+{n:#06x}   <heap+{n:04x}> " + numbers(d, 4, "{:#010x}".format)),
    ("gef➤  hexdump byte $rdi", 16,
     lambda at, n, d: f"{at:#018x}     {pairs(d)}    {shown(d)}"),
    ("[0x00401000]> px\n- offset -       0 1  2 3  4 5  6 7  8 9  A B  C D  E F  0123456789ABCDEF",
     16, lambda at, n, d: f"{at:#x}  {d.hex(' ', 2)}  {shown(d)}"),
    ("[0x00401000]> pxq", 16,
     lambda at, n, d: f"{at:#x}  {numbers(d, 8, '{:#018x}'.format, '  ')}   {shown(d)}"),
    ("[0x00401000]> pxw", 16,
     lambda at, n, d: f"{at:#x}  {numbers(d, 4, '{:#010x}'.format)}  {shown(d)}"),
    ("0:000> dq @rdi", 16, lambda at, n, d: f"{ticked(at)}  {numbers(d, 8, ticked)}"),
    ("0:000> dd @rdi", 16, lambda at, n, d: f"{ticked(at)}  {numbers(d, 4, '{:08x}'.format)}"),
    ("0:000> dps @rdi", 8, lambda at, n, d: f"{ticked(at)}  {numbers(d, 8, ticked)} vm!heap+0x8"),
    ("0:000> db @rdi", 16,
     lambda at, n, d: f"{ticked(at)}  {pairs(d[:8])}-{pairs(d[8:])}  {shown(d)}"),
]


class OtherTools(PasteCase):
    """These are not installed, so their rows are made here."""

    def paste(self, command, width, row):
        return [*command.split("\n"), *(row(self.arena.base + at, at, self.image[at:at + width])
                                        for at in range(0, 1024, width))]

    def test_each_form_also_when_quoted(self):
        for form in FORMS:
            for quoting in ("", "> ", ">> > ", "    "):
                with self.subTest(form[0], quoting=quoting):
                    self.assert_holds_the_image(
                        "".join(f"{quoting}{line}\n" for line in self.paste(*form)), size=1024)

    def test_pwndbg_skips_equal_words(self):
        command, *rows = self.paste(*FORMS[0])
        first = len(self.arena.used) // 8
        rows[first + 1:64] = [f"... ↓     {63 - first} skipped"]
        self.assert_holds_the_image("\n".join((command, *rows)), size=1024)

    def test_a_row_that_does_not_show_its_word_is_named(self):
        rows = ("00:0000│ 0x7f0000000020 ◂— 0x1234", "01:0008│ 0x7f0000000028 ◂— 'two\\nlines'",
                "... ↓ 1 skipped", "03:0018│ 0x7f0000000038 ◂— 5")
        done = self.call("export", self.write("paste", "\n".join(rows)), "-r", "newmars",
                         "--root", "0")
        self.assertIn(b"paste:2: this row does not show its word", done.stderr)
        self.assertEqual([(each["address"], each["size"])
                          for each in json.loads(done.stdout)["mappings"]],
                         [("0x7f0000000020", 8), ("0x7f0000000038", 8)])

    def test_decode_takes_the_words_of_each_form_and_not_its_addresses(self):
        for command, width, row in FORMS:
            if command.split()[-2:][0] in ("telescope", "dq", "dps") or command.endswith("pxq"):
                decoded = self.json("decode", "-r", "newmars",
                                    stdin="\n".join(self.paste(command, width, row)))
                self.assertEqual(tuple(int(each["word"], 16) for each in decoded),
                                 struct.unpack("<128Q", self.image[:1024]), command)

    def test_remarks_after_a_line(self):
        rows = self.gdb("x/512gx").decode().splitlines()
        for remark in ("  <-- bad?", "  # the head", " // 0x10 is wrong", "\t; dead beef",
                       " ← here", "  (freed)", "   this one looks odd", "  7 is the head",
                       "  0x10 is wrong"):
            with self.subTest(remark):
                self.assert_holds_the_image(
                    "Here is the arena:\n\n" + "".join(f"{row}{remark}\n" for row in rows))

    def test_a_map_of_the_process_is_no_memory(self):
        mapped = "0x00007ffff7fcb000  0x00007ffff7ff00f1  Yes         /lib64/ld-linux.so.2\n"
        self.assert_holds_the_image(mapped.encode() + self.gdb("x/512gx"))

    def test_what_looks_like_memory_is_not_taken_for_a_script(self):
        words = struct.unpack("<4Q", self.image[:32])
        for text in ("".join(f"at={8 * i:#x} word={word:#018x}\n" for i, word in enumerate(words)),
                     "$1 = {" + ", ".join(map(hex, words)) + "}\n",
                     "".join(f"[{i}] {word:016X}\n" for i, word in enumerate(words))):
            for command in ("info", "sim"):
                self.assertIn("looks like memory", self.error(command, self.write("paste", text)))
        self.assertIn("--from", self.error("sim", self.write("paste", self.gdb("x/8gx"))))
        typo = "runtime newmars\nx = [0x7f0000000000 2\n"
        self.assertIn("paste:2:", self.error("info", self.write("paste", typo)))
