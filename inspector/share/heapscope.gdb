# Adds the command `heapscope EXPR` to a gdb that has Python:  source heapscope.gdb

python
import json
import os
import re
import shlex
import subprocess
import tempfile


class HeapscopeSetting(gdb.Parameter):
    def __init__(self, name: str, what: str, value: str) -> None:
        self.__doc__ = f"This is {what}."
        self.set_doc, self.show_doc = f"Set {what}.", f"Show {what}."
        super().__init__(name, gdb.COMMAND_DATA, gdb.PARAM_STRING)
        self.value = value


class Heapscope(gdb.Command):
    """Print a tagged word, with what it points to.
Usage: heapscope EXPR

The runtime is detected. To name it, or to give declarations:
  set heapscope-options -r mellow --types main.mlo"""

    def __init__(self) -> None:
        super().__init__("heapscope", gdb.COMMAND_DATA, gdb.COMPLETE_EXPRESSION)
        self.program = HeapscopeSetting("heapscope-program", "the heapscope program to run",
                                        os.environ.get("HEAPSCOPE", "heapscope"))
        self.options = HeapscopeSetting("heapscope-options", "what heapscope is told of the heap",
                                        "")

    def run(self, *arguments: str) -> str:
        try:
            done = subprocess.run([self.program.value, *arguments], capture_output=True,
                                  encoding="utf-8", errors="backslashreplace")
        except OSError as error:
            raise gdb.GdbError(f"cannot run {self.program.value}: {error.strerror}; install it, "
                               "or give its path with `set heapscope-program PATH`")
        if done.returncode:
            raise gdb.GdbError(done.stderr.strip())
        for line in done.stderr.splitlines():
            self.warn(line)
        return done.stdout

    @staticmethod
    def write(text: str, stream: int) -> None:
        charset = gdb.host_charset()
        gdb.write(text.encode(charset, "backslashreplace").decode(charset).rstrip() + "\n", stream)

    def warn(self, line: str) -> None:
        """One command runs the program several times, and each run gives the same warnings."""
        if line not in self.warned:
            self.write(line, gdb.STDERR)
        self.warned.add(line)

    @staticmethod
    def word_of(expression: str) -> str:
        """A runtime often keeps its word in a struct, a union or a double. Its bits are wanted."""
        value = gdb.parse_and_eval(expression)
        if value.type.strip_typedefs().code in (gdb.TYPE_CODE_REF, gdb.TYPE_CODE_RVALUE_REF):
            value = value.referenced_value()
        size = value.type.sizeof
        if size > 8:
            raise gdb.GdbError(f"{expression} has {size} bytes; give an expression for one word")
        if value.type.strip_typedefs().code in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION,
                                                gdb.TYPE_CODE_ARRAY, gdb.TYPE_CODE_FLT):
            return hex(Heapscope.bits_of(value, size))
        return hex(int(value) % 2 ** (8 * size))

    @staticmethod
    def bits_of(value: gdb.Value, size: int) -> int:
        """A cast to a number would convert, but one to an array of the same size does not."""
        if value.address is not None:
            return int.from_bytes(gdb.selected_inferior().read_memory(value.address, size), "little")
        array = value.cast(gdb.lookup_type("unsigned char").array(size - 1))
        return int.from_bytes(bytes(int(array[index]) for index in range(size)), "little")

    @staticmethod
    def symbols() -> list:
        """The executable that gdb has, or its separate debug file, which has more symbols."""
        path = gdb.current_progspace().filename
        for objfile in gdb.objfiles():
            if objfile.owner is not None and objfile.owner.filename == path:
                path = objfile.filename
        return ["--symbols", path] if path and os.path.isfile(path) else []

    def show(self, dump: list, word: str) -> None:
        # A later --symbols wins, so the user's own comes after gdb's.
        options = [*self.symbols(), *shlex.split(self.options.value)]
        try:
            value = json.loads(self.run("print", *dump, word, "--json", *options))
        except gdb.GdbError as error:
            if "after --symbols" not in str(error) or not self.symbols():
                raise
            self.warn(str(error).replace("heapscope: ", "heapscope: warning: ", 1))
            options = options[2:]
            value = json.loads(self.run("print", *dump, word, "--json", *options))
        runtime = f"{value['runtime']}:{value['dialect']}"
        named = re.search(r"(?:^|\0)(?:-r\0?|--runtime[=\0])([^\0]+\.json)", "\0".join(options))
        report = self.run("decode", "-r", named[1] if named else runtime, word)
        report += "\n" + self.run("print", *dump, word, *options)
        if "target" in value:
            # The word may be the only thing that leads to its object.
            report += "\n" + self.run("explain", *dump, value["target"], "--root", word,
                                      *options).split("\n\n")[:2][-1].replace(", reachable", "", 1)
        self.write(report, gdb.STDOUT)

    def invoke(self, expression: str, from_tty: bool) -> None:
        if not expression:
            raise gdb.GdbError("give an expression, as in `heapscope frame->result`")
        self.warned: set = set()
        try:
            word, inferior = self.word_of(expression), gdb.selected_inferior()
        except gdb.error as error:
            raise gdb.GdbError(str(error))
        if not inferior.pid:
            raise gdb.GdbError("there is no process or core; run the program first")
        core = re.search(r"core dump file:\s*`(.*)',", gdb.execute("info target", to_string=True))
        if core:
            return self.show([core[1]], word)
        if inferior.connection.type == "native":
            try:
                return self.show(["--pid", str(inferior.pid)], word)
            except gdb.GdbError as error:
                if "kernel does not let" not in str(error):
                    raise
        with tempfile.TemporaryDirectory() as folder:
            gdb.execute(f"gcore {folder}/core", to_string=True)
            self.show([f"{folder}/core"], word)


Heapscope()
end
