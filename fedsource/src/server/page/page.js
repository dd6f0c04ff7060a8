// @ts-check
// Everything that comes from the server is set as text, never as markup.

/**
 * @typedef {{name: string, requests: number, rows: number, bytes: number}} Member
 * @typedef {{columns: string[], rows: (string | null)[][], has_more_rows: boolean, members: Member[],
 *   notices: string[], plan: string | null}} Run
 */

const element = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const query = /** @type {HTMLTextAreaElement} */ (element("query"));
let running = new AbortController();

/** @type {(id: string, columns: string[], rows: (string | number | null)[][]) => void} */
function showTable(id, columns, rows) {
  const table = /** @type {HTMLTableElement} */ (element(id));
  table.replaceChildren();
  const head = table.createTHead().insertRow();
  for (const column of columns) head.appendChild(document.createElement("th")).textContent = column;
  const body = table.createTBody();
  for (const row of rows) {
    const line = body.insertRow();
    for (const cell of row) line.insertCell().textContent = String(cell ?? "");
  }
}

/** @type {(text: string, style?: "failed") => void} */
function showStatus(text, style) {
  element("status").textContent = text;
  element("status").className = style ?? "";
}

/** @type {(run: Run) => void} */
function showRun(run) {
  const count = `${run.rows.length} ${run.rows.length === 1 ? "row" : "rows"}`;
  showStatus([run.has_more_rows ? `These are the first ${count}. There are more.` : `${count}.`, ...run.notices].join("\n"));
  showTable("rows", run.columns, run.rows);
  const members = run.members.map((member) => [member.name, member.requests, member.rows, member.bytes]);
  showTable("members", ["Member", "Requests", "Rows", "Bytes"], members);
  element("plan").textContent = run.plan ?? "This server shows no plans.";
  element("answer").hidden = false;
}

/** @type {() => Promise<void>} */
async function runQuery() {
  running.abort();
  running = new AbortController();
  const signal = running.signal;
  element("answer").hidden = true;
  showStatus("The query is running.");
  history.replaceState(null, "", `#${new URLSearchParams({ query: query.value })}`);
  try {
    const response = await fetch("run", { method: "POST", body: new URLSearchParams({ query: query.value }), signal });
    if (response.ok) showRun(await response.json());
    else showStatus(await response.text(), "failed");
  } catch (error) {
    if (!signal.aborted) showStatus(String(error), "failed");
  }
}

element("form").addEventListener("submit", (event) => {
  event.preventDefault();
  runQuery();
});
query.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) runQuery();
});
const linked = new URLSearchParams(location.hash.slice(1)).get("query");
if (linked !== null) {
  query.value = linked;
  runQuery();
}
