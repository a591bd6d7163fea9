"""A heap of which much does not fit its dialect gives one finding; a few faults give their own."""
import base64
import json
import struct

from cores import Segment, core, segments_of, words
from harness import Case

VERDICT = "unknown-version"
BASE = 0x10000000


def texts(count):
    return [f'x{i} = "sugar {i}"' for i in range(count)]


def atoms(count):
    return [f"x{i} = {2**64 + i}" for i in range(count)]


# For each runtime: objects of one kind, the offset of their length, and a length that cannot fit.
RUNTIMES = {
    "newmars:spec": (atoms, 8, 2**40),
    "candy-v1:2023-04": (texts, 0, 4000 << 3 | 0b110),
    "candy-v2:2023-08": (texts, 0, 4000 << 4 | 0b1010),
    "candy-v2:2025-10": (texts, 0, 4000 << 4 | 0b1010),
    "mellow:2019-09": (texts, 8, 4000),
    "btype:2017-02": (texts, 8, 4000 << 32 | 4000),
}


def home_of(segments, address):
    """The bytes that hold an address, and its offset in them."""
    return next((each.data, address - each.address) for each in segments
                if 0 <= address - each.address < len(each.data))


def refreshed(piece, segments):
    data, start = home_of(segments, int(piece["address"], 16))
    size = len(base64.b64decode(piece["base64"]))
    return {**piece, "base64": base64.b64encode(data[start:start + size]).decode()}


class Dumps(Case):
    def build(self, runtime, lines):
        """The snapshot of a script, as if its heap had been found in a dump."""
        script = self.write("build.sim", "\n".join((f"runtime {runtime}", "arena 65536", *lines)))
        snapshot = self.json("export", script)
        snapshot["state"]["found_by"] = "its records"
        return snapshot

    def spoil(self, snapshot, victims, offset, word):
        """Writes a copy with `word`, or word(address), at this offset of each victim."""
        segments = segments_of(snapshot)
        for victim in victims:
            at = int(victim["address"], 16) + offset
            struct.pack_into("<Q", *home_of(segments, at), word(at) if callable(word) else word)
        memory = [refreshed(piece, segments) for piece in snapshot["memory"]]
        return self.write("spoilt.json", json.dumps({**snapshot, "memory": memory}))

    def findings(self, *arguments, status=1):
        found = self.json("check", *arguments, status=status)["findings"]
        return [(each["code"], each["address"]) for each in found]

    def assert_listed(self, path, victims, code):
        found = self.findings(path)
        self.assertEqual([each for each in found if each[0] in (code, VERDICT)],
                         [(code, each["address"]) for each in victims])


class EveryRuntime(Dumps):
    def each(self, count):
        for runtime, (lines, offset, word) in RUNTIMES.items():
            heap = self.build(runtime, lines(count))
            self.assertEqual(len(heap["objects"]), count)
            yield runtime, heap, lambda victims: self.spoil(heap, victims, offset, word)

    def test_many_misfits_are_one_finding(self):
        for runtime, heap, spoil in self.each(60):
            with self.subTest(runtime):
                victims = heap["objects"][2::3]
                path = spoil(victims)
                report = self.json("check", path, status=1)
                finding, = report["findings"]
                self.assertEqual((finding["code"], finding["severity"], finding["address"]),
                                 (VERDICT, "error", victims[0]["address"]))
                self.assertEqual((report["errors"], report["warnings"]), (1, 0))
                self.assertRegex(finding["message"], rf"^20 of \d+ checked objects do not fit "
                                                     rf"{runtime} .*version.* -r \S+:.* --limit 0")
                self.assertEqual(self.findings(path, "--limit", "0")[:21],
                                 [(VERDICT, victims[0]["address"])] +
                                 [("bad-size", each["address"]) for each in victims])

    def test_a_few_faults_are_listed(self):
        for runtime, heap, spoil in self.each(60):
            for victims in (heap["objects"][30:31], heap["objects"][2::9]):
                with self.subTest(runtime, count=len(victims)):
                    self.assert_listed(spoil(victims), victims, "bad-size")

    def test_a_small_heap_is_not_judged(self):
        for runtime, heap, spoil in self.each(7):
            with self.subTest(runtime):
                self.assert_listed(spoil(heap["objects"]), heap["objects"], "bad-size")

    def test_faults_in_a_small_share_of_a_large_heap_are_listed(self):
        for runtime, heap, spoil in self.each(300):
            with self.subTest(runtime):
                victims = heap["objects"][2::30]
                self.assert_listed(spoil(victims), victims, "bad-size")

    def test_neighbours_that_one_overrun_could_have_hit_are_listed(self):
        for runtime, heap, spoil in self.each(60):
            with self.subTest(runtime):
                victims = heap["objects"][20:32]
                self.assert_listed(spoil(victims), victims, "bad-size")


class Evidence(Dumps):
    def test_a_rare_kind_that_never_fits_is_enough(self):
        heap = self.build("candy-v2", [line if i % 40 else f"x{i} = (1, 2)"
                                       for i, line in enumerate(texts(400))])
        lists = [each for each in heap["objects"] if each["kind"] == "list"]
        finding, = self.json("check", self.spoil(heap, lists, 16, 0b110), status=1)["findings"]
        self.assertIn("10 of the 10 of kind list", finding["message"])

    def test_wrong_counts_are_the_programs_own(self):
        heap = self.build("candy-v2", texts(30))
        self.assert_listed(self.spoil(heap, heap["objects"], 8, 0), heap["objects"], "refcount-low")

    def test_wild_pointers_count_once_for_each_place_that_they_lead_to(self):
        heap = self.build("candy-v2", [f"x{i} = (1, 2)" for i in range(30)])
        lists = heap["objects"]
        self.assert_listed(self.spoil(heap, lists, 16, 0x1000), lists, "dangling")
        self.assertEqual(self.findings(self.spoil(heap, lists, 16, lambda at: at + 2**32)),
                         [(VERDICT, lists[0]["address"])])

    def test_one_overwritten_key_is_listed_in_each_struct_that_shares_it(self):
        heap = self.build("candy-v2", ['key = const "name"'] +
                          [f"x{i} = [key: {i}]" for i in range(30)])
        key, *structs = heap["objects"]
        self.assert_listed(self.spoil(heap, [key], 8, 0x41414141), structs, "bad-hash")

    def test_the_simulators_own_heap_is_of_a_known_version(self):
        script = self.write("bad.sim", "runtime candy-v2\n" +
                            "".join(f"x{i} = (@0x6, 1)\n" for i in range(30)))
        self.assertEqual([code for code, _ in self.findings(script)], ["bad-word"] * 30)

    def test_a_description_is_told_that_it_may_be_wrong(self):
        """An OCaml block that points at 20 strings, whose sizes reach beyond all memory."""
        strings = [BASE + 8 * (22 + 2 * i) for i in range(20)]
        self.write("core", core([Segment(BASE, words(20 << 10, *strings,
                                                     *[2**50 | 252, 0] * 20))]))
        finding, = self.json("check", "core", "-r", "ocaml", "--root", hex(BASE + 8),
                             status=1)["findings"]
        self.assertEqual(finding["code"], VERDICT)
        self.assertRegex(finding["message"], "^20 of 21 .* description of ocaml .* may be wrong")
        self.assertNotIn("dialect", finding["message"])
