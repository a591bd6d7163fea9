"""A linked list is one row in `top`. A Nock cell takes 24 bytes."""
import re

from harness import Case, need

CELL = 24


def nock_list(items):
    return f"[{' '.join(map(str, items))} 0]"


class Lists(Case):
    def rows(self, *dump):
        """The number of links in each row of the largest objects."""
        table = self.text("top", *dump).split("largest objects\n")[1].split("\n\n")[0]
        return [int(links or 1) for links in re.findall(r"0x\w+  \S+ +(?:(\d+) links: )?", table)]

    def nouns(self, *values):
        return self.write("nouns.sim", "runtime newmars\narena 16777216\n" + "".join(
            f"noun{number} = {value}\n" for number, value in enumerate(values)))

    def test_each_list_is_a_row_and_json_still_has_every_link(self):
        path = self.nouns(*(nock_list(range(count)) for count in (30, 5000, 200)))
        self.assertEqual(self.rows(path), [5000, 200, 30])
        top = self.json("top", path)
        self.assertEqual([(each["links"], each["retained"]) for each in top["lists"]],
                         [(count, CELL * count) for count in (5000, 200, 30)])
        self.assertEqual([each["retained"] for each in top["largest"]],
                         [CELL * (5000 - number) for number in range(20)])

    def test_items_are_not_taken_for_links(self):
        inner = [nock_list(range(10))] * 300
        self.assertEqual(self.rows(self.nouns(nock_list(inner))), [300] + [10] * 19)
        inner[5] = nock_list(range(9000))
        self.assertEqual(self.rows(self.nouns(nock_list(inner)))[:3], [300, 9000, 10])

    def test_a_shared_tail_is_a_row_of_its_own(self):
        path = self.nouns(nock_list(range(100)), f"[{'1 ' * 40}noun0]", f"[{'2 ' * 20}noun0]")
        self.assertEqual(self.rows(path), [100, 40, 20])

    def test_a_tree_and_a_short_list_are_not_folded(self):
        tree = "0"
        for _ in range(12):
            tree = f"[{tree} {tree}]"
        self.assertEqual(self.rows(self.nouns(tree)), [1] * 20)
        self.assertEqual(self.rows(self.nouns(nock_list(range(7)))), [1] * 7)

    def test_lua_s_single_double_and_boxed_links(self):
        need("lua5.4")
        core, _ = self.take_core("lua5.4", "-e", """
            for i = 1, 3000 do single = {next = single, name = "link " .. i} end
            for i = 1, 2000 do boxed = {value = i, rest = {boxed}} end
            for i = 1, 1000 do
                double = {next = double}
                if double.next then double.next.previous = double end
            end
            collectgarbage()
            os.execute("kill -ABRT $PPID")""")
        self.assertEqual(sorted(links for links in self.rows(core) if links > 1),
                         [1000, 2000, 3000])
