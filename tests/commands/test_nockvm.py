"""Cores of the interpreter at work, made by a miniature of it (nockvm.py)."""
import gzip
import json
import os
import shutil

import cores
from harness import Case
from nockvm import (ATOM, BASE, CELL, CONS, CONTEXT, DONE, FORWARD, MALLOC, NOCK_5, NOCK_9, OFFSET,
                    PMA_BASE, RET, THREAD, VM, meta, plain, spot, term, trailer, tree, varint)


class VMCase(Case):
    def stale_word(self):
        """What frames leave behind: pointers of each kind, and small numbers."""
        pointer = BASE + 8 * self.random.randrange(2048) >> 3
        return self.random.choice((0, 0, 1, 12, CELL | pointer, ATOM | pointer, FORWARD | pointer))

    def vm(self, depth=4, **options):
        vm = VM(stale=self.stale_word, **options)
        if depth:
            vm.recurse(depth)
        return vm

    def dump(self, vm):
        if vm.memory[PMA_BASE]:
            self.write("vm.pma", vm.pma_file())
        return self.write("vm.core", vm.core())

    def findings(self, vm, status=1):
        return [(each["code"], int(each["address"], 16), each["severity"])
                for each in self.json("check", self.dump(vm), status=status)["findings"]]

    def memoize(self, vm, count):
        pairs = [(vm.noun((i, 0)), vm.noun((term("a product of many bytes"), i)))
                 for i in range(count)]
        vm.tables["cache"] = vm.table(pairs)
        vm.kept += [word for pair in pairs for word in pair]
        return pairs


class Interpreter(VMCase):
    def test_roots_are_exact_whatever_the_padding_holds(self):
        for pma in (0, 4096):
            for flipped in (False, True):
                with self.subTest(pma=pma, flipped=flipped):
                    vm = self.vm(pma=pma, flipped=flipped)
                    self.memoize(vm, 7)
                    core = self.dump(vm)
                    self.assertEqual(self.call("check", core, "--json").stderr, b"")
                    self.assertEqual(self.findings(vm, 0), [])
                    snapshot = self.snapshot(core)
                    self.assertEqual(snapshot["dialect"], "2026-05" if pma else "2025-11")
                    self.assertEqual([each["kind"] for each in snapshot["frames"]],
                                     ["top"] + 4 * ["interpreter"])
                    live = {int(each["address"], 16) for each in snapshot["objects"]
                            if each["reachable"]}
                    self.assertLessEqual(vm.live_nouns(), live)
                    # Beside those: the cold table's path, three jets' paths and a test jet's.
                    self.assertEqual(len(live - vm.live_nouns()), 5)
                    roots = {each["name"]: each for each in snapshot["roots"]}
                    self.assertEqual([name for name in roots if roots[name]["guessed"]],
                                     ["subject"])
                    self.assertEqual(int(roots["subject"]["word"], 16), vm.subject)
                    self.assertEqual(int(roots["kernel"]["word"], 16), vm.kernel)

    def test_an_idle_arena_is_all_kernel_and_tables(self):
        for flipped in (False, True):
            top = self.json("top", self.dump(self.vm(0, flipped=flipped)))
            held = {each["name"]: each["bytes"] for each in top["holders"]}
            # The gate has 10 cells, and the kernel 3 more and an atom of three words.
            self.assertEqual((held["kernel"], held["frames"], held["cache"]), (13 * 24 + 40, 0, 16))
            self.assertEqual(top["reachable_bytes"], top["bytes"])
            self.assertEqual(top["spaces"][0]["dead"], 0)

    def test_a_copy_of_the_context_from_the_start_is_passed_over(self):
        for depth, pma in ((0, 4096), (3, 4096), (3, 0)):
            vm = self.vm(0, pma=pma)
            tables, alloc = vm.tables, vm.alloc
            if pma:  # a node builds its tables in the stack, and moves them later
                kernel, gate = vm.kernel, vm.gate
                vm.boot(3)
            vm.write_structs()
            vm.memory[THREAD][0x280:0x380] = vm.memory[THREAD][0x400:0x500]
            if pma:
                vm.tables, vm.alloc, vm.kernel, vm.gate = tables, alloc, kernel, gate
            if depth:
                vm.recurse(depth)
            info = self.json("info", self.dump(vm))
            self.assertEqual(int(info["frames"][-1]["alloc_pointer"], 16), vm.alloc)
            self.assertEqual(int(info["roots"][0]["held_at"], 16), CONTEXT + 232)

    def test_frames_say_what_they_compute_and_the_trace_where(self):
        vm = self.vm(3)
        vm.record(NOCK_9, 23, vm.gate, step=1)
        vm.call((term("mean"), term("in a jet")), first=DONE)
        vm.record(NOCK_5, 1, vm.gate, step=2)
        info = self.json("info", self.dump(vm))
        self.assertEqual([each.get("computing") for each in info["frames"]],
                         [None, "count:10 calls arm 2", "count:11 calls arm 2",
                          "count:10 finds or runs a jet for arm 23", "nock 5, next: compare"])
        self.assertEqual([each["text"] for each in info["backtrace"]],
                         ["[%mean 'in a jet']", "/lib/count/hoon:<[10 3].[11 9]>",
                          "/lib/count/hoon:<[11 3].[12 9]>", "/lib/count/hoon:<[10 3].[11 9]>"])
        self.assertIn("Hoon backtrace\n  #0   [%mean", self.text("info", "vm.core"))

    def test_a_path_from_the_dump_stays_text(self):
        vm = self.vm(0)
        vm.call(spot(1, "\x1b[2J"), first=DONE)
        self.assertNotIn("\x1b", self.text("info", self.dump(vm)))

    def test_tables_are_measured_printed_and_no_nouns(self):
        vm = self.vm()
        self.memoize(vm, 3)
        core = self.dump(vm)
        # A stem, entries for two leaves and a stem, entries for one leaf, and three pairs.
        self.assertEqual(self.json("info", core)["cache"],
                         {"pairs": 3, "nodes": 6, "bytes": 16 + 48 + 16 + 3 * 16})
        self.assertEqual(self.text("print", core, "cache"), "{%s}\n" % ", ".join(
            f"[{i} 0]: ['a product of many bytes' {i}]" for i in range(3)))
        self.assertEqual(self.text("print", core, "test_jets"), "{[2 0]}\n")
        for arguments in (("print", core, "cache", "--axis", 2),
                          ("export", core, "--to", "jam", "--root", "cache"),
                          ("sim", "--from", core, "-e", "pop [1 cache]")):
            self.assertIn("no noun", self.error(*arguments))

    def test_a_junior_pointer_in_a_record_is_an_error(self):
        vm = self.vm(2)
        record = vm.record(CONS, 0, vm.gate, step=2)
        vm.call()
        vm.store(record + 8, vm.noun((1, 2)))
        self.assertEqual(self.findings(vm), [("junior", record + 8, "error")])

    def test_a_junior_pointer_in_the_cache_is_an_error(self):
        vm = self.vm(2)
        self.memoize(vm, 1)
        pair = vm.load(vm.load(vm.tables["cache"]) + 8)
        vm.call()
        vm.store(pair + 8, vm.noun((1, 2)))
        self.assertEqual(self.findings(vm), [("junior", pair, "error")])

    def test_damaged_records_and_tables_are_errors(self):
        vm = self.vm(2)
        record = vm.record(CONS, 0, 0, step=3)
        vm.call()
        self.assertEqual(self.findings(vm), [("bad-record", record, "error")])
        vm = self.vm(2)
        self.memoize(vm, 2)
        vm.store(vm.tables["cache"] + 8, 0b1001 | 1 << 32)
        self.assertEqual(self.findings(vm), [("bad-table", vm.tables["cache"], "error")])
        vm = self.vm(2)
        vm.store(vm.tables["hot"] + 24, vm.tables["hot"])
        self.assertEqual(self.findings(vm), [("cycle", vm.tables["hot"], "error")])

    def test_one_wild_table_pointer_is_one_error(self):
        for pma in (0, 4096):
            for number, name in enumerate(("cold", "warm", "hot", "cache")):
                for word in (0x1000, 0)[:1 if name == "hot" else 2]:
                    with self.subTest(pma=pma, table=name, word=word):
                        vm = self.vm(pma=pma)
                        vm.tables[name] = word
                        at = CONTEXT + (48 if pma else 104) + 8 * number
                        self.assertEqual(self.findings(vm),
                                         [("dangling" if word else "bad-table", at, "error")])

    def test_a_forwarding_pointer_is_no_noun(self):
        vm = self.vm(2)
        word = FORWARD | vm.gate
        record = vm.record(CONS, word, 0, step=2)
        vm.tables["cache"] = vm.table([(1, word)])
        vm.call()
        self.assertCountEqual(self.findings(vm), [
            ("forwarded", record + 8, "error"),
            ("forwarded", vm.load(vm.load(vm.tables["cache"]) + 8), "error")])

    def test_records_of_another_layout_are_one_warning(self):
        vm = self.vm(0)
        for level in range(8):
            vm.call(first=RET if level else DONE)
            vm.record(CONS, vm.gate, vm.gate, step=7)
        done = self.call("check", self.dump(vm), "--json")
        self.assertEqual(done.stderr.count(b"a version of NockVM that Heapscope does not know"), 1)
        self.assertEqual(json.loads(done.stdout)["findings"], [])

    def test_a_missing_kernel_is_said(self):
        vm = self.vm()
        vm.kernel = 0
        self.assertIn(b"no kernel was found", self.call("top", self.dump(vm)).stderr)

    def test_a_record_that_is_not_written_yet_is_no_fault(self):
        for _ in range(30):
            vm = self.vm(2)
            free = CELL | (vm.sp + vm.alloc) // 16
            vm.record(self.random.choice((CONS, 99)), free, vm.gate, step=0)
            self.assertEqual(self.findings(vm, 0), [])

    def test_a_frame_whose_saved_words_are_not_written_yet_is_left_out(self):
        for depth, slots, pma in ((2, 2, 0), (3, 2, 4096), (2, 0, 4096), (3, 0, 0)):
            vm = self.vm(depth, pma=pma)
            if slots:
                vm.record(NOCK_9, 2, vm.gate, step=2)
            parent = (vm.fp, vm.sp, vm.alloc)
            vm.push(slots)
            vm.save(vm.fp, 12, vm.gate, 0)
            self.assertEqual(self.findings(vm, 0), [])
            frame = self.json("info", "vm.core")["frames"][-1]
            self.assertEqual(tuple(int(frame[f"{name}_pointer"], 16)
                                   for name in ("frame", "stack", "alloc")), parent)

    def test_a_stale_word_that_points_into_a_cell_is_not_the_subject(self):
        for head in (0, 5):
            vm = self.vm(2)
            vm.record(NOCK_9, 2, vm.gate, step=2)
            vm.call()
            vm.noun((1, 2))
            inside = vm.cell(head, vm.gate) + 1
            vm.noun((1, 2))
            vm.store(THREAD + 0x200, inside)
            self.assertEqual(self.findings(vm, 0), [])

    def test_a_return_takes_the_tables_along(self):
        for depth in (3, 4):
            vm = self.vm(depth)
            self.memoize(vm, 5)
            before = self.text("print", self.dump(vm), "cache")
            events = self.trace("kept = pop subject", "--from", "vm.core", "-o", "after.json")
            # The stem, entries at three levels, and five pairs.
            self.assertEqual([each["event"] for each in events].count("table"), 9)
            self.assertEqual(self.text("print", "after.json", "cache"), before)
            self.assertEqual(self.json("check", "after.json")["findings"], [])


class OutOfMemory(VMCase):
    def cause(self, vm):
        top = self.json("top", self.dump(vm))
        self.assertRegex(top["diagnosis"], "^The stack is full")
        self.assertEqual(self.findings(vm, 0), [])
        return top["filled_by"]

    def fill(self, vm, leave=0):
        while abs(vm.alloc - vm.sp) >= 24 + leave:
            vm.noun((1, 2))
        vm.node(*[0] * ((abs(vm.alloc - vm.sp) - leave) // 8))

    def test_each_cause_is_told_also_where_sp_has_met_alloc(self):
        for parity in (0, 1):
            vm = self.vm(120 + parity, size=65536)
            self.fill(vm)
            self.assertEqual(self.cause(vm), "recursion")
            frame = self.json("info", "vm.core")["frames"][-1]
            self.assertEqual((frame["polarity"], frame["stack_pointer"]),
                             ("west" if vm.west else "east", frame["alloc_pointer"]))
            vm = self.vm(2 + parity)
            self.fill(vm)
            self.assertEqual(self.cause(vm), "garbage")
            vm = self.vm(2 + parity)
            vm.tables["cache"] = vm.table([(1, vm.noun(tree(*range(500))))])
            self.fill(vm)
            self.assertEqual(self.cause(vm), "cache")

    def test_a_frame_whose_pointers_have_crossed_is_one_error(self):
        vm = self.vm(2)
        self.fill(vm, leave=160)
        vm.call()
        vm.noun((1, 2))
        frames = len(vm.frames) + 1
        if not vm.west:
            vm.push(0)
            frames += 1
        vm.sp = vm.alloc + 24
        self.assertEqual(self.findings(vm), [("bad-frame", vm.fp, "error")])
        self.assertEqual(len(self.json("info", "vm.core")["frames"]), frames)


class InterruptedCopy(VMCase):
    def test_pop_gives_the_noun_or_refuses_at_every_store(self):
        for depth, pma in ((2, 0), (3, 4096)):
            vm = self.vm(depth, pma=pma)
            vm.record(NOCK_9, 2, vm.gate, step=2)
            vm.call()
            big, small = term("an atom of three words"), 1 << 63
            shared = vm.noun((2, 5))
            value = tree(((2, 5), big), (small, (2, 5)), (1, 0), 7, 0)
            word = vm.cell(vm.cell(shared, vm.noun(big)), vm.cell(
                vm.cell(vm.noun(small), shared), vm.noun(tree((1, 0), 7, 0))))
            outcomes = []
            for _ in vm.copy(word):
                self.assertEqual(self.findings(vm, 0), [])
                done = self.call("sim", "--from", "vm.core", "-e", "kept = pop result", "-o",
                                 "after.json", status=(0, 1, 2))
                outcomes.append(done.returncode == 0)
                with self.subTest(depth=depth, store=len(outcomes)):
                    if done.returncode:
                        self.assertRegex(done.stderr, b"cannot be finished|before it began to copy")
                    else:
                        self.assertEqual(self.text("print", "after.json", "kept", "--plain"),
                                         plain(value) + "\n")
            # Only before the first copy, and between a forwarding pointer and the push that
            # follows it, is a noun in no memory. The value has 8 cells.
            self.assertLessEqual(outcomes.count(False), 1 + 8)
            self.assertTrue(outcomes[-1])

    def test_a_snapshot_keeps_the_work_that_was_left(self):
        vm = self.vm(2)
        vm.record(NOCK_9, 2, vm.gate, step=2)
        vm.call()
        value = tree(*((i, i) for i in range(6)))
        copier = vm.copy(vm.noun(value))
        for _ in range(9):  # two cells, and the head of the second, with their stores
            next(copier)
        self.call("export", self.dump(vm), "-o", "half.json")
        self.call("sim", "--from", "half.json", "-e", "kept = pop result", "-o", "after.json")
        self.assertEqual(self.text("print", "after.json", "kept", "--plain"), plain(value) + "\n")


class PersistentArena(VMCase):
    STATE = "'a state of many bytes'\n"

    def state(self, *arguments):
        done = self.call("print", *arguments, "kernel", "--axis", 6)
        self.assertEqual(done.stderr, b"")
        return done.stdout.decode()

    def test_offsets_are_decoded_in_their_dialect_alone(self):
        for word, kind in ((CELL | OFFSET | 5, "offset_cell"), (ATOM | OFFSET | 5, "offset_atom")):
            decoded = json.dumps(self.json("decode", "-r", "newmars:2026-05", hex(word)))
            self.assertIn(f'"kind": "{kind}"', decoded)
            self.assertRegex(decoded, '"offset": "0x28", "word_offset": "?5')
            self.assertNotIn("offset", self.text("decode", "-r", "newmars:2025-11", hex(word)))

    def test_the_file_is_found_in_each_place(self):
        vm = self.vm(pma=4096)
        (self.folder / "root" / "nowhere").mkdir(parents=True)
        for name, options in (("vm.pma", ()), ("vm.core.pma", ()), ("0.pma", ()), ("vm.pma.gz", ()),
                              ("root/nowhere/0.pma", ("--sysroot", "root")),
                              ("other", ("--set", "pma=other"))):
            with self.subTest(name):
                pack = gzip.compress if name.endswith("gz") else bytes
                path = self.write(name, pack(vm.pma_file()))
                self.assertEqual(self.state(self.write("vm.core", vm.core()), *options), self.STATE)
                path.unlink()
        noted = self.write("root/noted", vm.pma_file())
        self.assertEqual(self.state(self.write("vm.core", vm.core(pma_path=noted))), self.STATE)
        self.assertEqual(self.state(self.write("vm.core", vm.core(with_pma=True))), self.STATE)

    def test_a_file_that_does_not_fit_is_not_read(self):
        vm = self.vm(pma=4096)
        core, sound = self.write("vm.core", vm.core()), vm.pma_file()
        for content, cause in (
                (sound[:-8], "does not end in the trailer"),
                (sound[:-40] + b"12345678" + sound[-32:], "check word is wrong"),
                (sound[8:], "does not fit its size"),
                (sound[:4096] + bytes(4096) + trailer(8192, vm.pma_used), "has room for 8.0 KiB"),
                (sound[:4096] + trailer(4096, 24), "another run or an earlier event"),
                (bytes(4096) + sound[4096:], "another run or an earlier event")):
            with self.subTest(cause):
                self.write("vm.pma", content)
                done = self.call("check", core, "--json")
                self.assertIn(cause, done.stderr.decode())
                self.assertEqual({each["code"] for each in json.loads(done.stdout)["findings"]},
                                 {"not-saved"})
                self.assertIn(cause, self.error("info", core, "--set", "pma=vm.pma"))

    def test_a_core_cannot_make_us_wait_on_a_pipe(self):
        os.mkfifo(self.folder / "pipe")
        core = self.write("vm.core", self.vm(pma=4096).core(pma_path=self.folder / "pipe"))
        self.assertIn("--set pma=FILE", self.call("info", core).stderr.decode())

    def test_the_file_is_no_output_and_a_snapshot_needs_it_no_more(self):
        core = self.dump(self.vm(pma=4096))
        self.assertIn("vm.pma", self.error("export", core, "-o", "vm.pma"))
        self.call("export", core, "-o", "vm.json")
        (self.folder / "vm.pma").unlink()
        self.assertEqual(self.state("vm.json"), self.STATE)

    def test_a_pointer_into_the_stack_is_an_error(self):
        for depth in (0, 3):
            vm = self.vm(depth, pma=4096)
            holder = vm.address(vm.load(vm.address(vm.gate) + 16))
            vm.store(holder + 8, vm.subject if depth else CELL | BASE + 4096 >> 3)
            self.assertIn(("junior", holder, "error"), self.findings(vm))
            self.assertEqual([(each["code"], int(each["address"], 16)) for each in self.json(
                "check", "vm.pma", "--base", hex(PMA_BASE), status=1)["findings"]],
                [("junior", holder)])

    def test_a_damaged_table_does_not_disown_the_file(self):
        vm = self.vm(pma=4096)
        vm.store(vm.tables["warm"], 0x1000)
        self.assertEqual(self.findings(vm), [("dangling", vm.tables["warm"], "error")])

    def test_an_arena_struct_is_not_taken_for_the_stack(self):
        vm = self.vm(pma=4096)
        vm.write_structs()
        vm.store(MALLOC + 0x50, 37, 1)
        segments = [cores.Segment(start, bytes(vm.memory[start])) for start in (MALLOC, BASE)]
        done = self.call("info", self.write("cut.core", cores.core(segments)))
        self.assertIn(b"no sound NockStack struct", done.stderr)

    def test_old_states_are_dead_bytes(self):
        vm = self.vm(0, pma=4096)
        used, vm.is_persistent = vm.pma_used, True
        vm.noun(tree(*range(11)))
        spaces = {each["name"]: each for each in self.json("top", self.dump(vm))["spaces"]}
        self.assertEqual(spaces["persistent arena"],
                         {"name": "persistent arena", "live": used, "dead": 240, "records": 0,
                          "free": 4096 - used - 240})

    def test_a_file_opens_alone(self):
        vm = self.vm(0, pma=4096)
        pma = self.write("1.pma", vm.pma_file())
        self.assertIn("meta=FILE", self.call("info", pma).stderr.decode())
        self.write("1.meta", meta(300, vm.gate))
        self.assertEqual(self.text("print", pma, "state"), "[[9 2 10 [6 4 0 6] 0 1] 0 0]\n")
        self.assertIn("event 300", self.json("info", pma)["found_by"])
        self.assertEqual(self.json("check", pma)["findings"], [])
        self.assertEqual(sum(each["reachable"] for each in self.snapshot(pma)["objects"]), 10)
        self.assertIn("x = [9 2", self.text("sim", "--from", pma, "-e", "x = nock state [0 2]"))
        shutil.move(self.folder / "1.meta", self.folder / "moved")
        self.call("print", pma, "state", "--set", "meta=moved")
        for content, cause in ((meta(1, vm.gate)[:50], "truncated"), (b"text", "not the .meta"),
                               (meta(1, CELL | OFFSET | 500), "not in this persistent arena")):
            self.write("other", content)
            self.assertIn(cause, self.error("info", pma, "--set", "meta=other"))
        self.assertIn("check word", self.error("info", self.write(
            "1.pma", vm.pma_file()[:-40] + bytes(8) + vm.pma_file()[-32:])))

    def test_the_first_version_of_the_trailer_is_read(self):
        vm = self.vm(pma=4096)
        core = self.dump(vm)
        self.write("vm.pma", vm.pma_file()[:4096] + b"NOCKPMA1" + (1).to_bytes(8, "little")
                   + vm.pma_file()[-16:])
        self.assertEqual(self.state(core), self.STATE)


class StateFiles(Case):
    ONE_TWO, ZEROS = b"\2\x31\x12", b"\1\x29"  # [1 2] and [0 0], each behind its length

    def files(self):
        export, checkpoint, event = varint(term("EXPJAM")), varint(term("CHKJAM")), varint(70000)
        rest = bytes(64) + event + self.ZEROS + self.ONE_TWO
        return ((export + b"\0" + bytes(32) + event + self.ONE_TWO, ["[1 2]"]),
                (checkpoint + b"\2" + varint(len(rest)) + rest, ["[0 0]", "[1 2]"]),
                (checkpoint + b"\1" + bytes(64) + event + self.ONE_TWO, ["[1 2]"]),
                (checkpoint + b"\0\1" + bytes(64) + event + self.ONE_TWO, ["[1 2]"]))

    def test_each_version_opens_under_any_name(self):
        for content, nouns in self.files():
            for name in ("state.jam", "0.chkjam", "state"):
                path = self.write(name, content)
                self.assertEqual([each["text"] for each in self.json("print", path)], nouns)
                self.assertIn("of event 70000", self.json("info", path)["found_by"])

    def test_damage_is_named(self):
        for content, _ in self.files():
            self.assertIn("ends before its jam", self.error("info", self.write("a", content[:-1])))
            self.assertIn("after its jam", self.error("info", self.write("a", content + b"x")))
            self.assertIn("version 9", self.error("info", self.write(
                "a", content[:9] + b"\x09" + content[10:])))

    def test_the_arena_takes_a_size(self):
        for name in ("noun.jam", "noun"):
            path = self.write(name, self.ONE_TWO[1:])
            self.assertEqual(self.json("info", path, "--set", "size=8GiB")["size"], 8 << 30)
            self.assertIn("need an arena of", self.error("info", path, "--set", "size=32"))
