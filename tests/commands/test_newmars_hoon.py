"""Nouns as Hoon prints them, and jams as Urbit's programs pass them on."""
import struct

from harness import Case


def cord(text):
    return hex(int.from_bytes(text.encode(), "little"))


class Notation(Case):
    def assert_same(self, pairs):
        for hoon, plain in pairs:
            script = self.write("two.sim", f"runtime newmars\nhoon = {hoon}\nplain = {plain}")
            first, second = self.json("print", script, "--plain")
            self.assertEqual(first["text"], second["text"], hoon)

    def test_an_escape_is_two_hex_digits(self):
        self.assert_same([(r"'a\0ab'", "0x620a61"), (r"'\c3\a9'", cord("é")), (r"'\00a'", "0x6100"),
                          (r"'\\0a'", cord("\\0a")), (r"'a\n\x41'", cord("a\nA")),
                          (r'"\0a\{"', "[10 123 0]")])

    def test_lists_faces_and_constants(self):
        self.assert_same([
            ("~[1 2 [3 4]]", "[1 2 [3 4] 0]"), ("~[~[1] ~]", "[[1 0] 0 0]"), ('"ab"', "[97 98 0]"),
            ('""', "0"), ("[p=1 q=[my-face=2 ^r=3]]", "[1 2 3]"), ("[i=1 t=~[2]]", "[1 2 0]"),
            ("/g/a.b", f"[{cord('g')} {cord('a.b')} 0]"), ("/", "0"), ("~.a-b", cord("a-b")),
            ("[& | %& %| %.y %.n %$]", "[0 1 0 1 0 1 0]"), ("[%5 %'A' %~nec]", "[5 65 1]")])

    def test_auras(self):
        """The numbers are those that @urbit/aura 3.0.0 and urbit-ob give."""
        self.assert_same([
            *((text, "0xa6c0dfc2") for text in ("~sartel-boswyl", "0v2j.c1nu2", "0w2.CMd~2",
                                                "0i2797658050")),
            ("~zod", "0"), ("~fes", "255"), ("~marzod", "256"), ("~sampel-palnet", "1624961343"),
            ("~2106.1.18..19.31.21..5120.4449.08ab.6ae7", "0x8000000dce8467095120444908ab6ae7"),
            ("~1970.1.1", "0x8000000cce9e0d800000000000000000"),
            ("~d161.h2.m54.s38..0e82", "0xd46a6e0e82000000000000")])

    def test_what_does_not_tell_its_noun_is_refused(self):
        for text, cause in (("<1.abc [* <1.def>]>", "cast to a noun"), ("{1 2}", "cast to a noun"),
                            ("~zzz", "expected an atom"), ("~2023.2.29", "expected an atom"),
                            ("0v1w", "expected an atom"), ("~[1", "']'")):
            self.assertIn(cause, self.error("sim", "-r", "newmars", "-e", f"x = {text}"), text)


class Newt(Case):
    PAIR, ZEROS = bytes.fromhex("3112"), bytes.fromhex("29")  # [1 2] and [0 0], from Hoon's manual

    def nouns(self, data):
        return [each["text"] for each in self.json("print", self.write("message", data))]

    def test_both_headers(self):
        for header in ("<xI", "<Q"):
            pair, zeros = (struct.pack(header, len(jam)) + jam for jam in (self.PAIR, self.ZEROS))
            self.assertEqual(self.nouns(pair), ["[1 2]"])
            self.assertEqual(self.nouns(pair + zeros + pair), ["[1 2]", "[0 0]", "[1 2]"])

    def test_a_wrong_length_is_not_passed_over(self):
        for length in (1, 3):
            path = self.write("message.jam", struct.pack("<xI", length) + self.PAIR)
            self.assertIn("jam", self.error("print", path))
