// node devtools.mjs FILE: the time that DevTools' loader takes over a .heapsnapshot, and then, for
// comparing answers, the largest retained sizes of its objects.
import { createReadStream } from 'node:fs'
import { parse } from '../peers/node_modules/heap-snapshot-toolkit/index.js'

const start = performance.now()
const snapshot = await parse(createReadStream(process.argv[2], 'utf-8'))
const seconds = (performance.now() - start) / 1000

const sizes = []
for (const nodes = snapshot.allNodes(); nodes.hasNext(); nodes.next()) {
  // A root is a node too, of no size.
  if (nodes.item().selfSize()) sizes.push(nodes.item().retainedSize())
}
const largest = sizes.sort((a, b) => b - a).slice(0, 1000)
process.stdout.write(JSON.stringify({ seconds, largest }), () => process.exit())
