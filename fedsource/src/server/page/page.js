// @ts-check
// Everything that comes from the server is set as text, never as markup.

/**
 * @typedef {{name: string, requests: number, rows: number, bytes: number, failure: string | null}} Member
 * @typedef {{written: string, iri: string | null, value: string | null, datatype: string | null}} Term
 * @typedef {{columns: string[], rows: (Term | null)[][], formats: string[], has_more_rows: boolean,
 *   members: Member[], notices: string[], plan: string | null}} Run
 * @typedef {{text: string, title?: string, isNumber?: boolean}} Cell
 * @typedef {[name: string, namespace: string][]} Prefixes
 */

const XSD = "http://www.w3.org/2001/XMLSchema#";
const NUMBER_TYPE = /^(decimal|double|float|(unsigned)?(long|int|short|byte)|\w*integer)$/i;
/** The name and the file extension of each format. @type {Record<string, string[]>} */
const FORMATS = {
  "application/sparql-results+json": ["JSON", "json"],
  "application/sparql-results+xml": ["XML", "xml"],
  "text/tab-separated-values": ["TSV", "tsv"],
  "text/csv": ["CSV", "csv"],
  "text/turtle": ["Turtle", "ttl"],
  "application/n-triples": ["N-Triples", "nt"],
  "application/rdf+xml": ["RDF/XML", "rdf"],
  "application/ld+json": ["JSON-LD", "jsonld"],
};

const element = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const query = /** @type {HTMLTextAreaElement} */ (element("query"));
let running = new AbortController();

/** The longest namespace comes first. @type {(text: string) => Prefixes} */
function prefixesOf(text) {
  const declared = new Map([...text.matchAll(/PREFIX\s+([^\s:]*):\s*<([^>]+)>/gi)].map((found) => [found[1], found[2]]));
  return [...declared].sort((a, b) => b[1].length - a[1].length);
}

/** @type {(iri: string, prefixes: Prefixes) => string} */
function shortened(iri, prefixes) {
  const prefix = prefixes.find(([, namespace]) => iri.startsWith(namespace));
  return prefix ? `${prefix[0]}:${iri.slice(prefix[1].length)}` : `<${iri}>`;
}

/** @type {(term: Term | null, prefixes: Prefixes) => Cell} */
function cellOf(term, prefixes) {
  if (term === null) return { text: "" };
  const title = term.written;
  if (term.iri !== null) return { text: shortened(term.iri, prefixes), title };
  if (term.datatype === null || term.value === null) return { text: term.written };
  const type = term.datatype.startsWith(XSD) ? term.datatype.slice(XSD.length) : "";
  if (NUMBER_TYPE.test(type) || type === "boolean") return { text: term.value, title, isNumber: type !== "boolean" };
  const suffix = `^^<${term.datatype}>`;
  if (!title.endsWith(suffix)) return { text: title };
  return { text: `${title.slice(0, -suffix.length)}^^${shortened(term.datatype, [...prefixes, ["xsd", XSD]])}`, title };
}

/** @type {(id: string, columns: string[], rows: Cell[][]) => void} */
function showTable(id, columns, rows) {
  const table = /** @type {HTMLTableElement} */ (element(id));
  table.replaceChildren();
  const head = table.createTHead().insertRow();
  for (const column of columns) head.appendChild(document.createElement("th")).textContent = column;
  const body = table.createTBody();
  for (const row of rows) {
    const line = body.insertRow();
    for (const { text, title, isNumber } of row) {
      const cell = line.insertCell();
      cell.appendChild(document.createElement("div")).textContent = text;
      if (title) cell.title = title;
      if (isNumber) cell.className = "number";
    }
  }
}

/** @type {(id: string, text: string, style?: "failed") => void} */
function say(id, text, style) {
  element(id).textContent = text;
  element(id).className = style ?? "";
}

/** Marks the line that an error names. @type {(message: string) => void} */
function markLine(message) {
  const line = /at line (\d+), column \d+/.exec(message)?.[1];
  if (line === undefined) return;
  query.dataset.line = line;
  query.style.setProperty("--line", line);
  query.scrollTop = (Number(line) - 3) * parseFloat(getComputedStyle(query).lineHeight);
}

/** @type {(run: Run, text: string) => void} */
function showRun(run, text) {
  const count = `${run.rows.length} ${run.rows.length === 1 ? "row" : "rows"}`;
  say("status", [run.has_more_rows ? `These are the first ${count}. There are more.` : `${count}.`, ...run.notices].join("\n"));
  const prefixes = prefixesOf(text);
  showTable("rows", run.columns, run.rows.map((row) => row.map((term) => cellOf(term, prefixes))));
  const number = (/** @type {number} */ value) => ({ text: String(value), isNumber: true });
  const members = run.members.map(({ name, requests, rows, bytes, failure }) => [
    { text: name },
    ...[requests, rows, bytes].map(number),
    { text: failure === null ? "answered" : `failed: ${failure}` },
  ]);
  showTable("members", ["Member", "Requests", "Rows", "Bytes", "Outcome"], members);
  element("downloads").replaceChildren(...run.formats.map((format) => downloadButton(text, format.split(";")[0])));
  say("saving", "");
  element("plan").textContent = run.plan ?? "This server shows no plans.";
  element("answer").hidden = false;
}

/**
 * Sends a query with the clock running and the Stop button shown. Failures are said in the element `status`.
 * @type {(route: string, text: string, accept: string, status: string, read: (response: Response) => Promise<void>) => Promise<void>}
 */
async function send(route, text, accept, status, read) {
  running.abort("replaced");
  running = new AbortController();
  const { signal } = running;
  const start = performance.now();
  const tick = () => (element("elapsed").textContent = `${((performance.now() - start) / 1000).toFixed(1)} s.`);
  const clock = setInterval(tick, 100);
  element("stop").hidden = false;
  say(status, "The query is running.");
  try {
    const response = await fetch(route, { method: "POST", headers: { accept }, body: new URLSearchParams({ query: text }), signal });
    if (!response.ok) throw await response.text();
    await read(response);
  } catch (error) {
    if (signal.reason === "stopped") say(status, "The query was stopped.");
    if (!signal.aborted) {
      say(status, String(error), "failed");
      markLine(String(error));
    }
  }
  clearInterval(clock);
  if (signal.reason === "replaced") return;
  tick();
  element("stop").hidden = true;
}

/** A file is saved only once all of it has come. @type {(text: string, mediaType: string) => HTMLElement} */
function downloadButton(text, mediaType) {
  const [name, extension] = FORMATS[mediaType];
  const button = document.createElement("button");
  button.textContent = name;
  button.onclick = () =>
    send("download", text, mediaType, "saving", async (response) => {
      const gap = response.headers.get("x-sql-message");
      const link = document.createElement("a");
      link.href = URL.createObjectURL(await response.blob());
      link.download = `answer${gap === null ? "" : "-incomplete"}.${extension}`;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
      say("saving", `Saved ${link.download}. ${gap ?? ""}`);
    });
  return button;
}

function runQuery() {
  const text = query.value;
  delete query.dataset.line;
  element("answer").hidden = true;
  history.replaceState(null, "", `#${new URLSearchParams({ query: text })}`);
  send("run", text, "application/json", "status", async (response) => showRun(await response.json(), text));
}

function runLinkedQuery() {
  const linked = new URLSearchParams(location.hash.slice(1)).get("query");
  if (linked === null) return;
  query.value = linked;
  runQuery();
}

element("form").addEventListener("submit", (event) => {
  event.preventDefault();
  runQuery();
});
element("stop").addEventListener("click", () => running.abort("stopped"));
query.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) runQuery();
});
query.addEventListener("input", () => delete query.dataset.line);
window.addEventListener("hashchange", runLinkedQuery);
runLinkedQuery();
