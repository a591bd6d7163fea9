"""The real collector's recorded runs, replayed as scripts."""
import base64
import json
import subprocess

from harness import Case, corpus, load, need

DIALECTS = {"a": "spec", "b": "2025-05", "c": "2025-11"}
STATEMENTS = {"push": "push {slots}", "atom": "{dst} = {value}", "cell": "{dst} = [{head} {tail}]",
              "set_slot": "slot {slot} {src}", "mug": "mug {src}", "pop": "{dst} = pop {result}"}
POINTERS = ("frame_pointer", "stack_pointer", "alloc_pointer", "polarity", "pre_copy")
FIRST_LINE = 3


def script_of(trace):
    return "\n".join([
        f"runtime newmars:{DIALECTS[trace['era']]}",
        f"arena {trace['arena']['size']} base {trace['arena']['base']} slots {trace['top_slots']}"
        f" result {trace['result_variable']}",
        *(STATEMENTS[op["op"]].format(**op) for op in trace["ops"])])


def in_copying_order(pop):
    """Each copy is allocated next to the one before, so their addresses tell the order."""
    downward = (pop["before"]["polarity"] == "west") != ("alloc_pointer" in pop["before"])
    return sorted(pop["forwarded"], key=lambda each: int(each["to"], 16), reverse=downward)


def arena_bytes(trace, snapshot):
    base, image = int(trace["arena"]["base"], 16), bytearray(trace["arena"]["size"])
    for piece in snapshot["memory"]:
        content, start = base64.b64decode(piece.get("base64", "")), int(piece["address"], 16) - base
        image[start:start + len(content)] = content
    return image


class Traces(Case):
    def replays(self):
        """Each trace, and its operations paired with the events that they gave."""
        paths = sorted(corpus("newmars").glob("*-trace-*.json"))
        self.assertTrue(paths)
        for path in paths:
            trace = load(path)
            events = [[] for _ in trace["ops"]]
            for event in self.trace(script_of(trace)):
                events[event["line"] - FIRST_LINE].append(event)
            yield path, trace, list(zip(trace["ops"], events))

    def stopped_at(self, step):
        return json.loads(self.text("sim", "trace.sim", "--stop", step, "-o", "-"))

    def test_words_mugs_and_forwarding_order(self):
        for path, _, steps in self.replays():
            with self.subTest(path.name):
                for op, events in steps:
                    for key in {"word", "mug"} & set(op):
                        self.assertEqual(events[-1][key], op[key], op)
                    self.assertEqual([{"from": each["from"], "to": each["to"]}
                                      for each in events if each["event"] == "forward"],
                                     in_copying_order(op) if op["op"] == "pop" else [])

    def test_pointers_and_every_byte_after_each_pop(self):
        need("zstd")
        for path, trace, steps in self.replays():
            images = subprocess.check_output(["zstd", "-dc", path.with_suffix(".images.zst")])
            size = trace["arena"]["size"]
            for op, events in steps:
                if op["op"] != "pop":
                    continue
                with self.subTest(path.name, step=events[-1]["step"]):
                    snapshot = self.stopped_at(events[-1]["step"])
                    self.assertEqual({key: snapshot["frames"][-1].get(key) for key in POINTERS},
                                     {key: op["after"].get(key) for key in POINTERS})
                    ours, real = arena_bytes(trace, snapshot), images[op["image_after"] * size:]
                    self.assertEqual([hex(at) for at in range(0, size, 8)
                                      if ours[at:at + 8] != real[at:at + 8]], [])

    def test_a_snapshot_taken_in_a_copy_carries_on(self):
        for path, _, steps in self.replays():
            with self.subTest(path.name):
                _, events = max(steps, key=lambda step: len(step[1]))
                whole = self.stopped_at(events[-1]["step"])
                for event in (events[0], events[len(events) // 2], events[-3]):
                    self.write("middle.json", json.dumps(self.stopped_at(event["step"]),
                                                         sort_keys=True))
                    carried = json.loads(self.text("sim", "--from", "middle.json", "-o", "-",
                                                   "--stop", events[-1]["step"]))
                    for key in ("frames", "roots", "objects", "memory"):
                        self.assertEqual(carried[key], whole[key], key)
