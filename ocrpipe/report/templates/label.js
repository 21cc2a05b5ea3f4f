// Page after page. The next one is fetched while a person looks at this one.
// Labels and names only ever go into textContent.
const client = crypto.getRandomValues(new Uint32Array(2)).join("-"); // so that undo knows this tab's entries
const QUICKEST_LOOK = 250; // milliseconds; a key that comes sooner was meant for the last page
const WHY = {
  group: "They look alike, and may be something new. Click any that do not belong.",
  doubt: "The learner is least sure of these, so they teach it most.",
  sample: "These were drawn at random to measure the error, so look at each one.",
  review: "Fix the odd ones. One that you mark and do not label comes back later.",
};

const undoable = [];
let page = null;
let view = null;
let ahead = null; // the reply with the next page, as a promise
let classes = {};
let busy = false;
let shownAt = 0;
let lowestSeen = 0;

const idsOn = (shown) => shown?.items.map((item) => item.id) ?? [];
const wordFor = (label) => label || data.style.nothing;
const say = (hint) => void (byId("hint").textContent = hint);
const remarkOn = (item) => [item.field, item.rival !== null && `or ${wordFor(item.rival)}?`].filter(Boolean).join(": ");

async function ask(name, body) {
  const reply = await post(`pages/${name}`, { ...body, client });
  showState(reply);
  return reply;
}

// One thing at a time, so that a key cannot act on a page that is being replaced.
async function working(work) {
  if (busy) return;
  busy = true;
  try {
    byId("trouble").hidden = true;
    await work();
  } catch (error) {
    Object.assign(byId("trouble"), { textContent: error.message, hidden: false });
  } finally {
    busy = false;
    byId("undo").disabled = !undoable.length;
  }
}

async function fetchPage(besides) {
  const reply = await ask("next", { besides });
  await Promise.all((reply.page?.items ?? []).map((item) => {
    const source = item.image || item.picture;
    item.node = element("img", { src: source || "data:,", alt: source ? item.name : "No picture", draggable: false });
    // A missing picture must not be confirmed blindly.
    return item.node.decode().catch(() => { if (source) throw new Error("A picture did not load. Reload this page."); });
  }));
  return reply;
}

async function showNext() {
  const early = await ahead;
  [page, view, ahead] = [null, null, null];
  const reply = early?.page ? early : await fetchPage([]);
  if (reply.page) show(reply.page);
  else showEnd(reply.ended);
}

function show(next) {
  [page, view] = [next, (next.is_a_list ? listOf : gridOf)(next)];
  [document.querySelector("main").hidden, byId("end").hidden] = [false, true];
  byId("labeller").hidden = byId("grid-keys").hidden = page.is_a_list;
  [byId("list-keys").hidden, byId("insist").hidden] = [!page.is_a_list, true];
  const again = page.items.some((item) => item.rival !== null) ? "You have decided the yellow ones before, but all else speaks against that. " : "";
  byId("why").textContent = again + (page.items.every((item) => item.rival !== null) ? "" : WHY[page.purpose]);
  byId("grid").className = page.is_a_list ? "list" : page.items.length <= 24 ? "few" : "";
  byId("grid").replaceChildren(...view.nodes);
  typed.value = "";
  say("");
  showPalette();
  view.draw();
  scrollTo(0, 0);
  [shownAt, lowestSeen] = [performance.now(), innerHeight];
  ahead = fetchPage(idsOn(page)).catch(() => null);
}

function showEnd({ statement, questions }) {
  [document.querySelector("main").hidden, byId("end").hidden] = [true, false];
  byId("end-title").textContent = questions ? "All the pages are done." : "The table is finished.";
  byId("statement").textContent = statement;
  byId("saved").textContent = "";
  byId("questions").hidden = !questions;
  byId("questions").firstChild.textContent = `Still to settle, one at a time: ${number(questions)} about flagged pages, fields out of view, sums or conflicts.`;
}

function showState(reply) {
  const { total, seen, left, is_learning: isLearning, fault } = reply.progress;
  const toGo = !left ? "" : seen + left < total ? `, about ${number(Number(left.toPrecision(2)))} to go` : `, at most ${number(left)} to go`;
  byId("count").textContent = `${number(seen)} of ${number(total)} seen${toGo}`;
  byId("progress").value = left ? seen / (seen + left) : 1;
  Object.assign(byId("learning"), { hidden: !(isLearning || fault), textContent: fault ? `Nothing is learned yet: ${fault}.` : "Learning…" });
  const isChanged = String(Object.keys(classes)) !== String(Object.keys(reply.classes));
  classes = reply.classes;
  byId("renaming").hidden = "never" in byId("renaming").dataset || !Object.keys(classes).length;
  if (!isChanged) return;
  renaming.elements.old.replaceChildren(...Object.keys(classes).map((value) => element("option", { value, textContent: value })));
  showPalette();
}

function showPalette() {
  const labels = view?.choices?.length ? view.choices : Object.keys(classes);
  byId("palette").replaceChildren(...labels.map((label) =>
    element("button", { onclick: () => busy || view.give(label) }, element("bdi", {}, label))));
}

function confirmPage() {
  if (!view || performance.now() - shownAt < QUICKEST_LOOK) return;
  const labels = view.labels();
  if (!labels) return;
  if (byId("grid").getBoundingClientRect().bottom + scrollY > lowestSeen + 8) {
    scrollBy(0, 0.8 * innerHeight);
    [shownAt, lowestSeen] = [performance.now(), scrollY + innerHeight];
    return say("There are more down here.");
  }
  working(async () => {
    const verdicts = page.items.map(({ node, ...item }, at) => ({ ...item, typed: labels[at], insists: Boolean(item.insists) }));
    const { entries, fault, id } = await ask("decide", { verdicts });
    if (fault) return refuse(page.items.find((item) => item.id === id), fault);
    undoable.push({ entries, page });
    await showNext();
  });
}

function refuse(item, fault) {
  view.point(item);
  say(`Not saved: ${fault}.`);
  byId("insist").hidden = false;
  byId("insist").onclick = () => {
    item.insists = true;
    confirmPage();
  };
}

const undo = () => undoable.length && working(async () => {
  const { entries, page: earlier } = undoable.pop();
  await ahead;
  const { seen } = await ask("undo", { entries, ids: idsOn(earlier) });
  ahead = null;
  byId("renamed").textContent = "";
  if (!earlier) return showNext();
  for (const item of earlier.items) item.seen = seen[item.id];
  show(earlier);
});

const renaming = byId("renaming").querySelector("form");
const isMerging = () => renaming.elements.new.value.trim() !== renaming.elements.old.value && Object.hasOwn(classes, renaming.elements.new.value.trim());
renaming.oninput = () => (renaming.querySelector("button").textContent = isMerging() ? "Merge the two" : "Rename");
renaming.onsubmit = (event) => {
  event.preventDefault();
  working(async () => {
    const names = Object.fromEntries(new FormData(renaming));
    await ahead;
    const { entries, seen } = await ask("rename", { ...names, ids: idsOn(page) });
    undoable.push({ entries });
    renaming.reset();
    byId("renamed").textContent = `${number(entries.length)} decided images have the new label. Undo takes it back.`;
    ahead = null;
    if (!page) return showNext();
    // What was changed on this page so far is kept.
    for (const each of [page, ...page.items]) {
      for (const key of ["label", "own", "rival"]) if (each[key] === names.old) each[key] = names.new.trim();
    }
    for (const item of page.items) item.seen = seen[item.id];
    show(page);
  });
};

document.addEventListener("keydown", (event) => {
  if (event.isComposing || event.keyCode === 229 || event.target.closest("details")) return; // 229: an input method's
  // A held key must not settle images that nobody has looked at.
  if (busy || (event.repeat && ["Enter", "Delete", " "].includes(event.key))) return event.ctrlKey || event.metaKey || event.key.startsWith("F") || event.preventDefault();
  let action;
  if (event.ctrlKey || event.metaKey) {
    const hasText = event.target.matches("input") && event.target.value;
    action = event.key === "Enter" ? confirmPage : shortcutOf(event) === "KeyZ" && !hasText && undo;
  } else if (!event.altKey && view) {
    if (event.target === document.body) (page.is_a_list ? byId("confirm") : typed).focus({ preventScroll: true });
    action = view.actionFor(event);
  }
  if (!action) return;
  event.preventDefault();
  action();
});

addEventListener("scroll", () => (lowestSeen = Math.max(lowestSeen, scrollY + innerHeight)));
addEventListener("resize", () => (lowestSeen = Math.max(lowestSeen, scrollY + innerHeight)));
window.onbeforeunload = () => (page?.items.some((item) => item.own !== undefined) ? true : undefined);
typed.oninput = () => view?.draw();
byId("confirm").onclick = confirmPage;
byId("nothing").onclick = () => busy || view.give("");
byId("undo").onclick = undo;
for (const button of document.querySelectorAll("[data-format]")) {
  button.onclick = () => working(async () => {
    const { saved, copy } = await ask("export", { format: button.dataset.format });
    byId("saved").textContent = `Saved ${saved}.${copy ? ` The file that had this name is kept as ${copy}.` : ""}`;
  });
}
working(showNext);
