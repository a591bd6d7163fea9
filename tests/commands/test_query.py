"""`query` and `export --to sqlite`, which Python's own sqlite3 reads back.

In candy-v2 a text takes 16 bytes and its length, and a list 16 bytes and 8 for each item.
"""
import base64
import json
import os
import sqlite3
import struct
from collections import Counter
from contextlib import closing

from harness import DATA, SOURCE, Case, need

SHARED = """runtime candy-v2
common = ("1234", "12345678")   # 32 + 20 + 24
dup common
own = "12"                      # 18
left = (own, common)            # 32
right = (common, 1, 2)          # 40
lost = "lost"                   # 20
dup lost leak
drop lost
"""
TABLES = ("objects", "refs", "roots", "fields", "frames")


class Queries(Case):
    def script(self, text):
        self.at = {event["name"]: int(event["word"], 16)
                   for event in self.trace(text) if "name" in event}
        self.dump = [self.write("script.sim", text)]

    def rows(self, sql):
        return [tuple(row.values()) for row in self.json("query", *self.dump, sql)]

    def exported(self):
        self.call("export", *self.dump, "-o", "heap.sqlite")
        return closing(sqlite3.connect(self.folder / "heap.sqlite"))


class SmallHeap(Queries):
    def setUp(self):
        super().setUp()
        self.script(SHARED)

    def test_objects(self):
        at = self.at
        self.assertEqual(
            self.rows("SELECT address, kind, type, size, retained, dominator, reachable, refcount,"
                      f" marked FROM objects WHERE address >= {at['common']} ORDER BY address"),
            [(at["common"], "list", None, 32, 76, None, 1, 2, None),
             (at["own"], "text", None, 18, 18, at["left"], 1, 1, None),
             (at["left"], "list", None, 32, 50, None, 1, 1, None),
             (at["right"], "list", None, 40, 40, None, 1, 1, None),
             (at["lost"], "text", None, 20, 0, None, 0, 1, None)])
        self.assertEqual(self.rows("SELECT kind, count(*), sum(size) FROM objects GROUP BY kind"),
                         [("list", 3, 104), ("text", 4, 82)])
        self.assertEqual(self.rows(f"SELECT size FROM objects WHERE dominator = {at['common']:#x}"),
                         [(20,), (24,)])

    def test_refs_roots_and_fields(self):
        at = self.at
        self.assertEqual(self.rows(f"SELECT source, field FROM refs WHERE target = {at['common']}"),
                         [(at["left"], "item[1]"), (at["right"], "item[0]")])
        self.assertEqual(self.rows("SELECT name, target, guessed, retained FROM roots"),
                         [("left", at["left"], 0, 50), ("right", at["right"], 0, 40)])
        self.assertEqual(
            self.rows("SELECT held_at - object, name, points_at, holds, value FROM fields"
                      f" WHERE object = {at['right']} AND name <> 'header'"),
            [(8, "count", None, 0, "1"), (16, "item[0]", at["common"], 1, None),
             (24, "item[1]", None, 0, "1"), (32, "item[2]", None, 0, "2")])

    def test_a_row_that_two_look_ups_find_comes_once(self):
        self.assertEqual(self.rows(f"SELECT count(*) FROM refs WHERE source = {self.at['left']}"
                                   f" OR target = {self.at['common']}"), [(3,)])

    def test_a_look_up_compares_as_a_scan_does(self):
        own = self.at["own"]
        for value in (own, own + 8, f"{own}.0", f"{own}.5", f"'{own}'", "'own'", "NULL", -1):
            self.assertEqual(self.rows(f"SELECT size FROM objects WHERE address = {value}"),
                             self.rows(f"SELECT size FROM objects WHERE (address = {value}) IS 1"))

    def test_look_ups_and_groups_neither_scan_nor_sort(self):
        for table, column in (("objects", "address"), ("objects", "dominator"), ("refs", "source"),
                              ("refs", "target"), ("roots", "target"), ("fields", "object")):
            (*_, plan), = self.rows(f"EXPLAIN QUERY PLAN SELECT * FROM {table} WHERE {column} = 8")
            self.assertTrue(plan.endswith(f":{column}"), plan)
        for column in ("kind", "type"):
            (*_, plan), = self.rows(f"EXPLAIN QUERY PLAN SELECT 1 FROM objects GROUP BY {column}")
            self.assertTrue(plan.endswith(f":{column}"), plan)

    def test_functions(self):
        own, lost = self.at["own"], self.at["lost"]
        self.assertEqual(
            self.rows(f"SELECT print({self.at['left']}, 0), path({own}), path({lost}),"
                      f" object_at({own + 17}), object_at(8), print(NULL), hex(-1), hex('hi')"),
            [('("12", ("1234", "12345678"))', "left → item[0]", None, own, None, None,
              "0xffffffffffffffff", "6869")])

    def test_text_has_addresses_in_hex_and_says_what_is_left_out(self):
        own = self.at["own"]
        self.assertEqual(
            self.text("query", *self.dump, "SELECT address AS a, size, max(address), -0.5 AS x"
                      " FROM objects WHERE size = 18").splitlines(),
            ["a               size  max(address)       x", f"{own:#x}    18  {own:#x}  -0.5"])
        self.assertIn("5 more rows", self.text("query", *self.dump, "SELECT 1 FROM objects", "-n2"))
        self.assertIn("No rows", self.text("query", *self.dump, "-", stdin="SELECT 1 WHERE 0;"))

    def test_json_has_each_column_and_each_sort_of_number(self):
        self.assertEqual(
            self.json("query", *self.dump, f"SELECT -2 a, 0.25 a, {2**60} b, {-2**60} c, 1e999 d"),
            [{"a": -2, "a_2": 0.25, "b": str(2**60), "c": str(-2**60), "d": "inf"}])

    def test_it_only_reads(self):
        before = sorted(os.listdir(self.folder))
        for sql in ("DELETE FROM objects", "CREATE TABLE mine(a)", "DROP TABLE refs",
                    "ATTACH 'new.db' AS new", "VACUUM INTO 'new.db'", "PRAGMA temp_store = FILE",
                    "SELECT load_extension('absent')", "UPDATE sqlite_master SET name = 1",
                    "SELECT * FROM pragma_compile_options"):
            self.assertIn("can only read", self.error("query", *self.dump, sql), sql)
        self.assertEqual(sorted(os.listdir(self.folder)), before)

    def test_mistakes_say_what_there_is(self):
        for sql, phrase in (("SELECT * FROM object", "did you mean 'objects'"),
                            ("SELECT * FROM heap", ", ".join(TABLES)),
                            ("SELECT r.tagret FROM refs r", "refs has source, target, field"),
                            ('SELECT 1 FROM objects WHERE kind = "text"', "single quotes"),
                            ("SELECT show(1)", "print(address)"), ("SELECT print('x')", "address"),
                            ("SELEKT", "syntax error"), (" ", "empty"), ("SELECT ?", "parameter"),
                            ("SELECT 1; SELECT 2", "one statement")):
            self.assertIn(phrase, self.error("query", *self.dump, sql))

    def test_an_export_to_a_pipe_is_the_same_file_and_is_no_dump(self):
        with self.exported() as database:
            for table, column in (("refs", "target"), ("refs", "source"), ("objects", "address"),
                                  ("objects", "dominator")):
                (*_, plan), = database.execute(
                    f"EXPLAIN QUERY PLAN SELECT * FROM {table} WHERE {column} = 8")
                self.assertIn("SEARCH", plan)
        self.assertEqual(self.call("export", *self.dump, "--to", "sqlite").stdout,
                         (self.folder / "heap.sqlite").read_bytes())
        self.assertIn("SQLite database", self.error("info", "heap.sqlite"))


class Oddities(Queries):
    def test_text_stays_text(self):
        self.script('runtime candy-v2\na = "007"\nb = "\'); DROP TABLE refs; --"\nc = "ESCx"\n'
                    'd = "BADx"')
        snapshot = self.json("export", *self.dump)
        for region in snapshot["memory"]:
            region["base64"] = base64.b64encode(base64.b64decode(region["base64"]).replace(
                b"ESCx", b"\x1b[2J").replace(b"BADx", b"a\0\xffz")).decode()
        self.dump = [self.write("odd.json", json.dumps(snapshot))]
        sql = "SELECT value FROM fields WHERE name = 'text'"
        texts = [("007",), ("'); DROP TABLE refs; --",), ("\x1b[2J",), (r"a\x00\xffz",)]
        self.assertEqual(self.rows(sql), texts)
        with self.exported() as database:
            self.assertEqual(database.execute(sql).fetchall(), texts)
        self.assertNotIn("\x1b", self.text("query", *self.dump, sql))

    def test_addresses_above_2_to_the_63(self):
        base = 0xffff800000000000
        image = self.write("image", struct.pack("<6Q", 2 << 10, base + 32, 1, 2 << 10, 3, 5))
        self.dump = [image, "-r", SOURCE / "dumps/descriptions/ocaml.json", "--base", hex(base),
                     "--root", hex(base + 8)]
        sql = f"SELECT source, target FROM refs WHERE target = {base + 24:#x}"
        self.assertEqual(self.text("query", *self.dump, sql).split()[2:],
                         [hex(base), hex(base + 24)])
        self.assertEqual(self.rows(sql), [(str(base), str(base + 24))])
        with self.exported() as database:
            self.assertEqual(database.execute(sql).fetchall(), [(base - 2**64, base + 24 - 2**64)])


class EveryRuntime(Queries):
    def compare(self):
        """Python's SQLite finds from `refs` and `roots` alone what is reachable."""
        with self.exported() as database:
            self.assertEqual(database.execute("PRAGMA integrity_check").fetchall(), [("ok",)])
            reached = database.execute("""
                WITH RECURSIVE reached(address) AS (SELECT target FROM roots
                    UNION SELECT target FROM refs JOIN reached ON source = address)
                SELECT address FROM objects WHERE address IN reached ORDER BY 1""").fetchall()
            self.assertEqual(self.rows("SELECT address FROM objects WHERE reachable"), reached)
            for sql in ("SELECT type, count(*), sum(size) FROM objects GROUP BY type",
                        "SELECT source, target, field FROM (SELECT DISTINCT target AS t FROM refs)"
                        " CROSS JOIN refs ON target = t",
                        "SELECT a.address, b.address FROM objects a"
                        " CROSS JOIN objects b ON b.dominator = a.address",
                        "SELECT name FROM objects CROSS JOIN roots ON target = address",
                        "SELECT frame, summary FROM frames"):
                self.assertEqual(Counter(self.rows(sql)), Counter(database.execute(sql)), sql)

    def test_released_snapshots(self):
        paths = sorted((DATA / "snapshots").glob("*.json*"))
        self.assertGreater(len(paths), 3)
        for path in paths:
            with self.subTest(path.name):
                self.dump = [path]
                self.compare()

    def test_lua_with_a_large_table_and_weak_ones(self):
        need("lua5.4")
        self.dump = self.take_core("lua5.4", "-e", """
            collectgarbage("stop")
            many, weak = {}, setmetatable({{}}, {__mode = "v"})
            for i = 1, 300 do many[i], many["key" .. i] = {}, i % 3 == 0 and {} end
            os.execute("kill -ABRT $PPID")""")[:1]
        self.compare()
        held = "(SELECT target FROM refs WHERE field = 'field.{}')".format
        self.assertEqual(self.rows(f"SELECT count(*) FROM refs JOIN objects ON address = target"
                                   f" WHERE source = {held('many')} AND kind = 'table'"), [(400,)])
        self.assertEqual(self.rows(f"SELECT reachable FROM fields JOIN objects ON address = "
                                   f"points_at WHERE object = {held('weak')} AND NOT holds"),
                         [(0,)])
