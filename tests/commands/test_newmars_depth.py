"""Nothing recurses on a noun."""
import resource

from harness import Case


class Depth(Case):
    def run_small(self, *arguments):
        def shrink_stack():
            resource.setrlimit(resource.RLIMIT_STACK, (256 << 10, 256 << 10))

        return self.call(*arguments, preexec_fn=shrink_stack).stdout

    def test_a_list_a_million_deep_passes_every_command_on_a_small_stack(self):
        depth = 1000000
        text = f"[{'1 ' * depth}0]"
        script = self.write("deep.sim", "runtime newmars\narena 100000000\npush\n"
                                        f"x = {text}\nmug x\nx = pop x\n")
        self.run_small("export", script, "--to", "jam", "-o", "deep.jam")
        self.assertEqual(self.run_small("print", "deep.jam", "--full").decode(), text + "\n")
        last = hex(0x7f0000000018 + 24 * (depth - 1))
        self.assertRegex(self.run_small("info", "deep.jam").decode(), r"objects +1,?000,?000\n")
        self.assertIn(b"of the 24-byte cell", self.run_small("explain", "deep.jam", last))
        self.assertIn(b"frame0.slot0", self.run_small("why", "deep.jam", last))
        for arguments in (["objects", "deep.jam"], ["check", script], ["top", "deep.jam"],
                          ["diff", "deep.jam", "deep.jam"], ["export", "deep.jam", "--to", "dot"],
                          ["export", "deep.jam", "--to", "heapsnapshot", "-o", "deep.heapsnapshot"],
                          ["export", "deep.jam", "-o", "deep.json"]):
            self.run_small(*arguments)
        self.assertEqual(self.run_small("export", "deep.json", "--to", "jam"),
                         (self.folder / "deep.jam").read_bytes())
