// Loads a .heapsnapshot with Chrome DevTools' own code, and prints its nodes in order as JSON.
import { createReadStream } from 'node:fs'
import { parse } from 'heap-snapshot-toolkit'

const snapshot = await parse(createReadStream(process.argv[2], 'utf-8'))
const nodes = []
for (const all = snapshot.allNodes(); all.hasNext(); all.next()) {
  const node = all.item()
  const edges = []
  for (const each = node.edges(); each.hasNext(); each.next())
    edges.push(each.item().name())
  nodes.push({
    name: node.rawName(),
    size: node.selfSize(),
    retained: node.retainedSize(),
    distance: node.distance(),
    edges,
  })
}
process.stdout.write(JSON.stringify(nodes), () => process.exit())
