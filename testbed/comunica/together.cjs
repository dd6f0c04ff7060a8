// Takes `[["kind@URL", …], ["query", …]]` as JSON, and runs the queries at once, each in an engine of its own.
const { QueryEngine } = require('@comunica/query-sparql');

/** @type {[string[], string[]]} */
const [specs, queries] = JSON.parse(process.argv[2]);
const sources = specs.map((spec) => spec.split('@')).map(([kind, value]) => ({ type: kind === 'tpf' ? 'qpf' : kind, value }));
const engines = queries.map(() => new QueryEngine());
const runs = queries.map(async (query, index) => (await engines[index].queryBindings(query, { sources: [...sources] })).toArray());
Promise.all(runs).then(() => process.exit());
