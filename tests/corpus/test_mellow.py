"""Cores of real Mellow programs, against what gdb and the real collector said of them."""
import json

from harness import Case, corpus, load


class Corpus(Case):
    def scenarios(self):
        paths = sorted(corpus("mellow").glob("*.expected.json"))
        self.assertTrue(paths)
        return [(path.name.split(".")[0], load(path)) for path in paths]

    def arguments(self, name, roots=False):
        stem = corpus("mellow") / name
        arguments = [f"{stem}.core.zst", "--symbols", f"{stem}.nm", "--types", f"{stem}.types.mlo"]
        if roots:
            lines = [f"{root['name']}_{root['thread']} {root['word']} {root['type']}\n"
                     for root in load(f"{stem}.expected.json")["roots"]]
            arguments += ["--roots", self.write("roots", "".join(lines))]
        return arguments

    def assert_objects(self, snapshot, expected, keys):
        self.assertEqual({each["address"]: [each[key] for key in keys]
                          for each in snapshot["objects"]},
                         {each["address"]: [each[key] for key in keys]
                          for each in expected["objects"]})

    def assert_threads(self, snapshot, expected, keys):
        self.assertEqual(len(snapshot["threads"]), len(expected["threads"]))
        for found, thread in zip(snapshot["threads"], expected["threads"]):
            state = thread["state"].replace("_", " ")
            stopped = state == "running" and expected["stopped"] != "function_entry"
            self.assertEqual(found["state"], "collecting" if stopped else state)
            for key in ("address", "gc_env", "stack_bottom", "stack_size", "scan_from",
                        "total_allocated", "last_collection", *keys):
                self.assertEqual(found.get(key), thread.get(key), key)

    def test_a_query_gives_the_same_objects(self):
        for name, expected in self.scenarios():
            rows = self.json("query", *self.arguments(name, roots=True),
                             "SELECT address, size, marked, reachable FROM objects")
            self.assertEqual(
                {tuple(row.values()) for row in rows},
                {(int(each["address"], 16), each["size"], each["marked"],
                  each["reachable_from_roots"]) for each in expected["objects"]}, name)

    def test_objects_threads_and_channels(self):
        for name, expected in self.scenarios():
            with self.subTest(name):
                snapshot = self.snapshot(*self.arguments(name, roots=True))
                self.assertEqual((snapshot["runtime"], snapshot["dialect"]), ("mellow", "2019-09"))
                self.assert_objects(snapshot, expected, ("size", "marked", "thread"))
                self.assert_threads(snapshot, expected, ("function",))
                found = {each["address"]: each for each in snapshot["objects"]}
                for each in expected["objects"]:
                    object_ = found[each["address"]]
                    self.assertEqual(object_["reachable"], each["reachable_from_roots"])
                    self.assertEqual(object_["type"], each.get("type", object_["type"]))
                keys = ("address", "type", "contains", "mutex_index")
                self.assertCountEqual(
                    [[each[key] for key in keys] for each in snapshot.get("unlisted_objects", [])],
                    [[each[key] for key in keys] for each in expected["channels"]])

    def test_roots_print_from_a_snapshot_alone(self):
        for name, expected in self.scenarios():
            self.call("export", *self.arguments(name, roots=True), "-o", "all.json")
            for root in expected["roots"]:
                with self.subTest(name, root=root["name"]):
                    text = self.text("print", "all.json", f"{root['name']}_{root['thread']}",
                                     "--full")
                    self.assertEqual(text.rstrip("\n"), root["printed"])

    def test_the_core_alone(self):
        for name, expected in self.scenarios():
            with self.subTest(name):
                done = self.call("export", self.arguments(name)[0])
                self.assertIn("--symbols", done.stderr.decode())
                snapshot = json.loads(done.stdout)
                self.assert_objects(snapshot, expected, ("size", "marked", "thread"))
                self.assert_threads(snapshot, expected, ())
                self.assertEqual(
                    {each["address"] for each in snapshot["objects"] if each["kind"] == "string"},
                    {each["address"] for each in expected["objects"]
                     if each["mark_function"] == "__mellow_GC_mark_S"})
                self.assertEqual({address for thread in snapshot["threads"]
                                  for address in thread["possible_channels"]},
                                 {each["address"] for each in expected["channels"]})

    def test_collections_do_what_the_real_ones_did(self):
        for name, expected in self.scenarios():
            collections = expected.get("forced_collections", []) + (
                [expected["sweep"]] if "sweep" in expected else [])
            script = "".join(f"collect {each['thread']}\n" for each in collections)
            if not script:
                continue
            trace = self.trace(script, "--from", *self.arguments(name), "-o", "after.json")
            threads = load(self.folder / "after.json")["threads"]
            for line, real in enumerate(collections, 1):
                def addresses(*kinds):
                    return [event["address"] for event in trace
                            if event["line"] == line and event["event"] in kinds]
                with self.subTest(name, thread=real["thread"]):
                    self.assertCountEqual(addresses("mark"),
                                          [] if "sweep" in expected else real["marked"])
                    self.assertEqual(addresses("free"), real["freed"])
                    self.assertEqual(addresses("keep", "move", "spare"), real["survivors"])
                    self.assertEqual(addresses("spare"), real["unmarked_survivors"])
                    self.assertEqual(threads[real["thread"]]["total_allocated"],
                                     real["total_allocated_after"])

    def test_spec_frees_nothing_reachable(self):
        for name, expected in self.scenarios():
            with self.subTest(name):
                script = "".join(f"collect {each['index']}\n"
                                 for each in expected["threads"] if each["gc_env"])
                trace = self.trace(script, "-r", "mellow:spec", "--from",
                                   *self.arguments(name, roots=True))
                self.assertCountEqual(
                    [event["address"] for event in trace if event["event"] == "free"],
                    [each["address"] for each in expected["objects"]
                     if not each["reachable_from_roots"]])

    def test_check_finds_the_two_faults_and_no_other_error(self):
        for name, expected in self.scenarios():
            marking_is_over = expected["stopped"] == "between_mark_and_sweep"
            faults = [("would-free-live", each["address"]) for each in expected["objects"]
                      if marking_is_over and each["reachable_from_roots"] and not each["marked"]]
            if "crash" in expected:
                faults.append(("bad-header", expected["crash"]["rdi"]))
            self.assertEqual(bool(faults), name in ("null_gap", "chan_in_struct"))
            for roots in (False, True):
                with self.subTest(name, roots=roots):
                    found = self.json("check", *self.arguments(name, roots),
                                      status=int(bool(faults)))["findings"]
                    self.assertEqual([(each["code"], each["address"]) for each in found
                                      if each["severity"] == "error"], faults)
            if not faults:
                self.call("check", self.arguments(name)[0])

    def test_the_crash_happens_again(self):
        crash = load(corpus("mellow") / "chan_in_struct.expected.json")["crash"]
        last = self.trace("collect", "--from", *self.arguments("chan_in_struct"), status=1)[-1]
        self.assertEqual((last["event"], last["address"]), ("crash", crash["rdi"]))
        self.assertIn(crash["rip"], last["text"])
