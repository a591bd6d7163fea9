"""Fresh cores of the real Lua 5.4, against what Lua itself says of its heap."""
import json
import re
import subprocess

from harness import SOURCE, Case, missing, need

CHURN = SOURCE / "tests/programs/churn.lua"


def lua_flags():
    done = subprocess.run(["pkg-config", "--cflags", "--libs", "lua5.4"], capture_output=True,
                          text=True)
    return missing("liblua5.4-dev") if done.returncode else done.stdout.split()


def addresses(output, what):
    return set(re.findall(rf"^{what} (0x\w+)$", output, re.M))


class Embedded(Case):
    def setUp(self):
        super().setUp()
        need("cc", "pkg-config")
        self.host = self.compile("tests/programs/lua_host.c", *lua_flags())

    def stopped(self, mode, instructions, *more):
        return self.take_core(self.host, CHURN, mode, str(instructions), *more)

    def test_objects_bytes_and_garbage_are_luas_own(self):
        for mode, instructions in (("stop", 30011), ("incremental", 9001), ("incremental", 24989),
                                   ("incremental", 70001), ("generational", 50021)):
            with self.subTest(mode=mode, instructions=instructions):
                core, output = self.stopped(mode, instructions)
                objects = self.json("objects", core, "--limit", 0)
                self.assertEqual({each["address"] for each in objects}, addresses(output, "object"))
                self.assertIn(f"bytes {sum(each['size'] for each in objects)}\n", output)
                self.assertEqual({each["address"] for each in objects if not each["reachable"]},
                                 addresses(output, "freed"))
                self.assertEqual(self.json("check", core)["findings"], [])

    def test_marking_step_by_step_finds_the_same_garbage(self):
        core, output = self.stopped("stop", 9001)
        events = self.trace("collect", "--from", core)
        self.assertEqual({each["address"] for each in events if each["event"] == "mark"},
                         addresses(output, "object") - addresses(output, "freed"))

    def test_a_snapshot_gives_the_same_answers(self):
        core, _ = self.stopped("incremental", 24989)
        snapshot = self.write("lua.json", json.dumps(self.snapshot(core)))
        for command in (("objects", "--limit", 0), ("top",), ("check",), ("print", "globals")):
            self.assertEqual(self.text(command[0], snapshot, *command[1:]),
                             self.text(command[0], core, *command[1:]), command)

    def test_of_two_states_the_running_one_is_taken(self):
        core, output = self.stopped("stop", 9001, "idle")
        idle, = addresses(output, "idle")
        done = self.call("info", core, "--json")
        self.assertEqual(json.loads(done.stdout)["objects"], len(addresses(output, "object")))
        self.assertIn(f"could also be {idle}; choose with --set L=", done.stderr.decode())
        self.assertEqual(self.text("print", core, "main", "--set", f"L={idle}"),
                         f"<thread {idle}>\n")


class Interpreter(Case):
    def core_after(self, script):
        """Nothing is allocated between counting the bytes and the stop."""
        need("lua5.4")
        core, output = self.take_core("lua5.4", "-e", script + """
            local shell <const> = "kill -ABRT $PPID"
            collectgarbage("stop")
            io.write("bytes ")
            io.write(math.tointeger(collectgarbage("count") * 1024), "\\n"):flush()
            os.execute(shell)""")
        return core, int(re.search(r"^bytes (\d+)", output, re.M)[1])

    def test_bytes_are_those_of_collectgarbage(self):
        core, counted = self.core_after("""
            local function deep(n) return n > 0 and deep(n - 1) + 1 or 0 end
            deep(70000)
            words = {} for i = 1, 5000 do words[i], words["w" .. i] = i .. "", {i} end""")
        info = self.json("info", core)
        self.assertEqual((info["runtime"], info["bytes"]), ("lua", counted))

    def test_values_read_as_in_lua(self):
        core, _ = self.core_after("""
            shop = {stock = {[7] = {("TEA"):lower(), 2.5, true, nil, -3}}}
            point = setmetatable({x = 1}, {__name = "Point"})
            seen = setmetatable({point}, {__mode = "v"})""")
        tea, = (each for each in self.json("objects", core, "--text", "tea")
                if each.get("value") == "tea")
        path = self.json("why", core, tea["address"])
        self.assertEqual(path["root"]["name"], "globals")
        self.assertEqual([hop["field"] for hop in path["path"]],
                         ["field.shop", "field.stock", "field[7]", "element[1]"])
        self.assertEqual(self.text("print", core, path["path"][0]["address"]),
                         '{"stock": {7: {"tea", 2.5, true, nil, -3}}}\n')
        point, = self.json("objects", core, "--kind", "Point")
        self.assertEqual((point["kind"], point["type"]), ("table", "Point"))
        referrers = self.json("why", core, point["address"])["referrers"]
        self.assertEqual({each["field"]: each.get("weak") for each in referrers},
                         {"field.point": None, "element[1]": True})

    def test_another_program_is_no_lua(self):
        need("cc")
        core, _ = self.take_core(self.compile("docs/tutorial/pebble.c"))
        self.assertIn("no lua heap was found", self.error("info", core, "-r", "lua"))
