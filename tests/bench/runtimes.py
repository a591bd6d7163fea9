"""Heaps of about `count` objects for the runtimes that generate.c does not write.

Each function takes the benchmark's `run`, and returns the options that open its dump.
"""
from array import array
from pathlib import Path

PROGRAMS = Path(__file__).resolve().parent.parent / "programs"


def take_core(run, core, *command, stop="break exit"):
    run("gdb", "-nx", "-batch", "-ex=set breakpoint pending on", f"-ex={stop}", "-ex=run",
        f"-ex=gcore {core}", "--args", *command)
    return (core,)


def mellow(run, folder, count):
    run("cc", "-O1", "-g", "-o", folder / "mellow", PROGRAMS / "mellow.c")
    return take_core(run, folder / "mellow.core", folder / "mellow", count * 4 // 5)


def btype(run, folder, count):
    """A complete binary tree of arrays, as the first-fit allocator would have laid it out."""
    block = 32
    size = 1 << (block * count + 64).bit_length()
    hole = 8 + block * count
    words = array("I", [hole, 1])
    for i in range(count):
        children = [16 + block * child if child < count else 0 for child in (2 * i + 1, 2 * i + 2)]
        words.extend([block - 8, 0, 0, 1, 2, 2, *children])
    words.extend([size - hole - 8, 0])
    with open(folder / "btype.image", "wb") as image:
        words.tofile(image)
        image.truncate(2 * size)
    return folder / "btype.image", "-r", "btype:2015-03"


def lua(run, folder, count):
    return take_core(run, folder / "lua.core", "lua5.4", "-e",
                     f"t = {{}} for i = 1, {count // 2} do t[i] = {{name = i .. '', i}} end "
                     "os.exit()")


def ocaml(run, folder, count):
    (folder / "heap.ml").write_text(f"""
        module Table = Map.Make (Int)
        let table = ref Table.empty
        let () =
          for i = 1 to {count // 4} do table := Table.add i (string_of_int i, [i]) !table done;
          Gc.compact ();
          exit 0""")
    run("ocamlopt", "-o", folder / "heap", folder / "heap.ml")
    return take_core(run, folder / "ocaml.core", folder / "heap", stop="break caml_sys_exit")


ALL = (("Mellow", mellow, "cc"), ("BType", btype, "cc"), ("Lua", lua, "lua5.4"),
       ("OCaml", ocaml, "ocamlopt"))
