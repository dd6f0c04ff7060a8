// Uses the query page as a visitor would, and posts what it found to /verdict.

const post = (route, body) => fetch(route, { method: "POST", body });
const requests = async () => Number(await (await fetch("/requests")).text());

function check(condition, what) {
  if (!condition) throw what;
}

async function until(condition, what) {
  for (let tries = 0; tries < 600 && !condition(); tries++) await new Promise((wake) => setTimeout(wake, 25));
  check(condition(), what);
}

async function visit(width) {
  const link = (query) => `/#${new URLSearchParams({ query: `PREFIX ex: <http://example.org/>\n${query}` })}`;
  const frame = Object.assign(document.createElement("iframe"), { width, height: 800, src: link("SELECT * { ?s ?p ?o }") });
  await requests();
  await new Promise((loaded) => (document.body.appendChild(frame).onload = loaded));
  const [view, page] = [frame.contentWindow, frame.contentDocument];
  const element = (id) => page.getElementById(id);
  const says = (id, text) => until(() => element(id).textContent.includes(text), `${id} lacks ${text}`);
  const cell = (text) => [...page.querySelectorAll("#rows td")].find((td) => td.textContent.startsWith(text));

  await says("status", "4 rows.");
  check(cell('"<img src=x') && !page.querySelector("img"), "markup is text");
  check(cell("42").textContent === "42" && cell("42").className === "number", "a number is bare");
  check(cell("ex:long").firstChild.offsetHeight < 30, "a long value leaves the other columns whole");
  check(page.documentElement.scrollWidth <= width, "the page fits");
  const [broken, healthy] = [...element("members").tBodies[0].rows].map((row) => [...row.cells].map((td) => td.textContent));
  check(broken[4].startsWith("failed") && healthy[4] === "answered", "each member has its outcome");
  check(Number(healthy[1]) === (await requests()), "all requests are counted");
  check(/broken: .*\n +failed: /.test(element("plan").textContent), "the plan names the failed member");

  const saved = [];
  view.URL.createObjectURL = (blob) => String(saved.push(blob));
  view.HTMLAnchorElement.prototype.click = () => {};
  for (const [index, button] of [...element("downloads").children].entries()) {
    button.click();
    await until(() => saved.length > index && element("stop").hidden, `download ${button.textContent}`);
  }
  const files = await Promise.all(saved.map((blob) => blob.text()));
  check(files.length === 4 && JSON.parse(files[0]).results.bindings.length === 4, "the whole answer is saved");
  check(files[3].includes("'=1+1"), "a spreadsheet gets no formula");
  await says("saving", "answer-incomplete.csv");

  view.location.href = link("SELECT ?o { ?s ex:n ?o }");
  await says("status", "1 row.");
  check(element("query").value.includes("ex:n ?o"), "a second link shows its own query");

  view.location.href = link("SELECT *\n{ ?s ?p }");
  await says("status", "syntax error");
  check(element("query").dataset.line === "3", "the error's line is marked");

  await post("/delay", "30");
  view.location.href = link("ASK { ?s ?p 42 }");
  await until(() => !element("stop").hidden && parseFloat(element("elapsed").textContent) >= 1, "the clock runs");
  element("stop").click();
  await says("status", "stopped");
  await post("/delay", "0");
  return `passed at ${width}`;
}

const verdicts = [];
for (const width of [1200, 360]) verdicts.push(await visit(width).catch((failure) => `${failure} at ${width}`));
await post("/verdict", verdicts.join(", "));
