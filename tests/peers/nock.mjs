// Usage: node nock.mjs SEED COUNT
// Prints a JSON list of random subjects and formulas, with what @urbit/nockjs makes of each.
//
// Its present release has jam, cue and mug. Only its first has an evaluator, and that is for Nock
// 5K, where hints are opcode 10 and there is no edit. So each formula is written twice: the 5K form
// spells an edit out as the cells that the 4K specification says it rebuilds.
import { createRequire } from "node:module";
import compiler from "nockjs-evaluator/compiler.js";
import oldNoun from "nockjs-evaluator/noun.js";

const nockjs = createRequire(import.meta.url)("@urbit/nockjs");

let state = BigInt(process.argv[2]);
function below(limit) {
  state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
  return Number(state >> 33n) % limit;
}
const pick = (choices) => choices[below(choices.length)];

// Here a noun is a BigInt or an array of two nouns.
const isCell = Array.isArray;
const cell = (...parts) => parts
  .map((part) => (typeof part === "number" ? BigInt(part) : part))
  .reduceRight((tail, head) => [head, tail]);
const text = (noun) => (isCell(noun) ? `[${noun.map(text).join(" ")}]` : `0x${noun.toString(16)}`);
const convert = (noun, atom, Cell) =>
  (isCell(noun) ? new Cell(...noun.map((part) => convert(part, atom, Cell))) : atom(noun));
const read = (noun) => (noun.deep ? [read(noun.head), read(noun.tail)] : BigInt(`${noun.number}`));

function evaluate(subject, formula) {
  const load = (noun) =>
    convert(noun, (atom) => oldNoun.Atom.fromString(`${atom}`, 10), oldNoun.Cell);
  const context = new compiler.Context();
  // It forgets to finish a tail call made under a non-tail opcode 2, so have it make plain calls.
  context.trampoline = (target, on) => target(on);
  return read(context.nock(load(subject), load(formula)));
}

function randomAtom() {
  if (below(3)) return pick([0n, 1n, 2n, 255n, 2n ** 63n - 1n, 2n ** 63n, 2n ** 128n - 1n]);
  let atom = 0n;
  for (let bytes = below(20); bytes; bytes--) atom = atom * 256n + BigInt(below(256));
  return atom;
}

function randomNoun(depth) {
  if (!depth || !below(4)) return randomAtom();
  const head = randomNoun(depth - 1);
  return [head, below(5) ? randomNoun(depth - 1) : head];
}

function randomAxis(noun) {
  let axis = 1;
  while (isCell(noun) && below(4)) {
    const side = below(2);
    [axis, noun] = [2 * axis + side, noun[side]];
  }
  return axis;
}

// For the subject [patch target], the target with the patch at `axis`.
function editIn5K(axis) {
  const inTarget = (part) => part + 2 ** Math.floor(Math.log2(part)) * 2;
  let formula = cell(0, 2);
  for (; axis > 1; axis >>= 1) {
    const sibling = cell(0, inTarget(axis ^ 1));
    formula = axis % 2 ? [sibling, formula] : [formula, sibling];
  }
  return formula;
}

// A formula that does not crash on `subject`, as {ours, theirs}. One that is `quoted` may end up
// in a product, so it has only the opcodes on which 4K and 5K agree.
function randomFormula(subject, depth, quoted) {
  const inner = (on = subject, isQuoted = quoted) => randomFormula(on, depth - 1, isQuoted);
  const product = (formula) => evaluate(subject, formula.theirs);
  const both = (...parts) => ({
    ours: cell(...parts.map((part) => part.ours ?? part)),
    theirs: cell(...parts.map((part) => part.theirs ?? part)),
  });
  const opcode = depth ? below(quoted ? 11 : 14) - 1 : below(2);
  if (opcode === 0) return both(0, randomAxis(subject));
  if (opcode === 1) return both(1, randomNoun(2));
  const b = inner();
  switch (opcode) {
    case 2: return both(2, b, 1, inner(product(b), true));
    case 3: return both(3, b);
    case 4: return isCell(product(b)) ? both(4, 3, b) : both(4, b);
    case 5: return both(5, b, below(2) ? b : inner());
    case 6: return both(6, both(3, b), inner(), inner());
    case 7: return both(7, b, inner(product(b)));
    case 8: return both(8, b, inner([product(b), subject]));
    case 9: return both(9, 2, both(1, 7, cell(0, 3), inner(product(b), true)), b);
    case 10: {
      const target = inner(), axis = randomAxis(product(target));
      return {
        ours: cell(10, cell(axis, b.ours), target.ours),
        theirs: cell(7, [b.theirs, target.theirs], editIn5K(axis)),
      };
    }
    case 11: case 12: {
      const hinted = both(opcode === 11 ? 37 : both(37, b), inner());
      return { ours: cell(11, hinted.ours), theirs: cell(10, hinted.theirs) };
    }
    default: return both(b, inner());
  }
}

const cases = Array.from({ length: Number(process.argv[3]) }, () => {
  const subject = randomNoun(5), formula = randomFormula(subject, 4, false);
  const product = evaluate(subject, formula.theirs);
  const all = convert(cell(subject, formula.ours, product), (atom) => new nockjs.Atom(atom),
                      nockjs.Cell);
  const jam = nockjs.jam(all);
  return {
    subject: text(subject),
    formula: text(formula.ours),
    product: text(product),
    mug: all.mug(),
    jam: `0x${jam.number.toString(16)}`,
    cued: text(read(nockjs.cue(jam))),
  };
});
console.log(JSON.stringify(cases));
