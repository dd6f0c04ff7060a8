// Reads lines of JSON, `[["kind@URL", …], "query"]`, and prints a line of measures for each.
const readline = require('node:readline');
const { QueryEngine } = require('@comunica/query-sparql');

/**
 * @param {QueryEngine} engine
 * @param {string[]} specs
 * @param {string} query
 * @returns {Promise<{seconds: number, first_row: number, rows: number, peak_bytes: number}>}
 */
async function measure(engine, specs, query) {
  const sources = specs.map((spec) => spec.split('@')).map(([kind, value]) => ({ type: kind === 'tpf' ? 'qpf' : kind, value }));
  await engine.invalidateHttpCache();
  const start = performance.now();
  const elapsed = () => (performance.now() - start) / 1000;
  let rows = 0;
  let firstRow = 0;
  for await (const _ of await engine.queryBindings(query, { sources })) {
    if (rows++ === 0) firstRow = elapsed();
  }
  return { seconds: elapsed(), first_row: firstRow, rows, peak_bytes: process.resourceUsage().maxRSS * 1024 };
}

/** @returns {Promise<void>} */
async function main() {
  const engine = new QueryEngine();
  console.log('ready');
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [specs, query] = JSON.parse(line);
    console.log(await measure(engine, specs, query).then(JSON.stringify, () => 'failed'));
  }
}

main();
