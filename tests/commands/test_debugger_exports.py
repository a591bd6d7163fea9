"""Our exports, as Chrome DevTools' loader and Graphviz read them."""
import json
import subprocess

from harness import SOURCE, Case, missing, need

PEERS = SOURCE / "tests" / "peers"
DEMOS = SOURCE / "inspector" / "demos"

POP = "runtime newmars\npush 0\nlist = [1 2 3]\nscratch = [4 5]\nkept = pop [list list]\n"


class DevTools(Case):
    def load(self, *dump):
        need("node")
        if not (PEERS / "node_modules" / "heap-snapshot-toolkit").is_dir():
            missing("heap-snapshot-toolkit")
        path = self.folder / "heap.heapsnapshot"
        self.call("export", *dump, "--to", "heapsnapshot", "-o", path)
        return json.loads(subprocess.check_output(["node", PEERS / "devtools.mjs", path],
                                                  timeout=120))

    def compare(self, *dump):
        nodes, top = self.load(*dump), self.json("top", *dump, "--limit", 0)
        objects = self.json("objects", *dump, "--limit", 0)
        theirs = dict(zip((each["address"] for each in objects), nodes[-len(objects):]))
        self.assertEqual([node["size"] for node in theirs.values()],
                         [each["size"] for each in objects])
        self.assertEqual({each["address"]: theirs[each["address"]]["retained"]
                          for each in objects if each["reachable"]},
                         {each["address"]: each["retained"] for each in top["largest"]})
        self.assertEqual({node["name"]: node["retained"] for node in nodes[1:-len(objects) - 1]},
                         {root["name"]: root["exclusive"] for root in top["roots"]})

    def test_a_random_heap_with_sharing_and_garbage(self):
        lines = ["runtime candy-v2"]
        for i in range(300):
            items = [f"n{self.random.randrange(max(i - 20, 0), i)}"
                     for _ in range(self.random.randrange(4) if i else 0)]
            text = "x" * self.random.randrange(40)
            lines += [f"dup {item}" for item in items]
            lines += [f'n{i} = ({", ".join(items + [json.dumps(text)])})']
        for i in self.random.sample(range(300), 290):
            lines += [f"dup n{i} leak"] * (i % 10 == 0) + [f"drop n{i}"]
        self.compare(self.write("random.sim", "\n".join(lines)))

    def test_cycles(self):
        self.compare(DEMOS / "41-mellow-cycle.sim", "--stop", 4)

    def test_a_copy_in_progress(self):
        self.compare(self.write("pop.sim", POP), "--stop", 6)

    def test_edges_have_names_and_objects_a_distance(self):
        nodes = self.load(self.write("one.sim", 'runtime candy-v2\nx = ["key": "value"]'))
        self.assertEqual([(node["name"], node["distance"], node["edges"]) for node in nodes[-3:]],
                         [("text", 3, []), ("text", 3, []), ("struct", 2, ["key[0]", "value[0]"])])


class Graphviz(Case):
    def draw(self, *dump):
        need("dot")
        source = self.call("export", *dump, "--to", "dot").stdout
        done = subprocess.run(["dot", "-Tjson"], input=source, capture_output=True, check=True)
        self.assertEqual(done.stderr, b"")
        return json.loads(done.stdout)

    def test_frames_are_clusters_and_forwarding_is_dashed(self):
        path = self.write("pop.sim", POP)
        forwards = [event for event in self.trace(POP) if event["event"] == "forward"]
        for done, event in enumerate(forwards, 1):
            graph = self.draw(path, "--stop", event["step"])
            names = [each["name"] for each in graph["objects"]]
            self.assertCountEqual([(names[edge["tail"]], names[edge["head"]])
                                   for edge in graph["edges"] if edge.get("style") == "dashed"],
                                  [(each["from"], each["to"]) for each in forwards[:done]])
            clusters = {each["label"]: {names[node] for node in each["nodes"]}
                        for each in graph["objects"] if "nodes" in each}
            self.assertIn(event["from"], clusters["frame 1 (dying)"])
            self.assertIn(event["to"], clusters["frame 0"])

    def test_any_text_survives_as_a_label(self):
        graph = self.draw(self.write("text.sim", 'runtime candy-v2\nx = "<\\"&lt;\\\\N世>"'))
        drawn = [part["text"] for each in graph["objects"] for part in each["_ldraw_"]
                 if "text" in part]
        self.assertIn('"<"&lt;\\N世>"', drawn)

    def test_a_dangling_pointer_is_drawn(self):
        graph = self.draw(DEMOS / "34-candy-double-drop.sim", "--stop", 7)
        self.assertEqual(sum(each["label"].startswith("no object") for each in graph["objects"]), 1)
