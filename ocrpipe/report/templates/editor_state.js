// ---- What is being edited, its history, and what the server says of it.

const storageKey = `ocrpipe:template:${data.key}`;

let { form, base, seen, pages, tried } = data;
let saved = seen || !data.isServed ? JSON.stringify(form) : "";
let hasSaved = false;
let failure = ""; // why the last save, or keeping the unsaved work, did not succeed
let chosen = []; // indices of fields
let chosenOption = null;
let shown = tried.length ? { page: tried[0].page, tried: 0 } : { page: 0, tried: null };
let report = {};
let lastChange = null;
const [undoable, redoable] = [[], []];
const foundByShape = new Map();

const isSaved = () => JSON.stringify(form) === saved;
const asked = () => JSON.stringify({ form, tried: shown.tried });
const currentReport = () => (report.about === asked() ? report : {});
const onlyChosen = () => (chosen.length === 1 ? form.fields[chosen[0]] : undefined);

// The outlines that the server found for a field. They hold for as long as its shape stays.
const shapeOf = (field) => JSON.stringify([pageOf(field), kindOf(field), boxOf(field), gridOf(field), placesOf(field)?.map(([, box]) => box)]);
const foundFor = (field) => foundByShape.get(shapeOf(field));

// A run of changes of one `sort`, such as typing a name, is undone as one.
function change(sort, action) {
  if (sort === null || sort !== lastChange) undoable.push(JSON.stringify([form, chosen]));
  redoable.length = 0;
  lastChange = sort;
  action();
  changed();
}

// Each step of such a run starts from the form as it was before it, so half a name leaves no trace.
const retype = (sort, action) => change(sort, () => action((form = JSON.parse(undoable.at(-1))[0])));

async function step(from, to) {
  if (!from.length) return;
  to.push(JSON.stringify([form, chosen]));
  const [earlier, indices] = JSON.parse(from.pop());
  [form, chosen] = [earlier, []];
  await showPagesOf(form.head);
  choose(indices);
  changed();
}

const undo = () => step(undoable, redoable);
const redo = () => step(redoable, undoable);

const filesOf = (head) => JSON.stringify([head.page, head.page_number, head.pages]);
let filesShown = filesOf(form.head);

async function showPagesOf(head) {
  if (filesOf(head) === filesShown) return;
  ({ pages, tried } = await post("pages", { head }));
  filesShown = filesOf(head);
  shown = { page: Math.min(shown.page, pages.length - 1), tried: null };
}

async function addPage(file) {
  const { page, page_number: _, ...rest } = form.head;
  const head = { ...rest, pages: [...[form.head.pages ?? page].flat(), file] };
  const places = (some) => JSON.stringify(some.map((each) => each.place));
  try {
    byId("state").textContent = "Looking at the new page…";
    const more = (await post("pages", { head })).pages;
    if (places(more.slice(0, pages.length)) !== places(pages) || (page && more.slice(1).some((each) => each.place[0] === more[0].place[0]))) {
      throw new Error(`the form is one page of ${page}; save that page as a file of its own.`);
    }
    const first = pages.length;
    await showPagesOf(head);
    shown = { page: first, tried: null };
    change(null, () => { form.head = head; });
    choose([]);
  } catch (error) {
    failure = `No page was added: ${error.message}`;
    draw();
  }
}

let timer = 0;
let isChecking = false;

function changed() {
  failure = "";
  keep();
  draw();
  checkSoon();
}

function checkSoon() {
  clearTimeout(timer);
  if (data.isServed && form.fields.length && !problemsOf(form.fields).some(Boolean)) timer = setTimeout(check, 350);
}

async function check() {
  const about = asked();
  if (isChecking || report.about === about) return;
  isChecking = true;
  const question = JSON.parse(about);
  report = { about, ...(await post("check", { ...question, base }).catch(({ message, field }) => ({ error: message, field }))) };
  report.fields?.forEach(({ found }, at) => foundByShape.set(shapeOf(question.form.fields[at]), found));
  isChecking = false;
  if (!sheet.onpointermove) draw();
  checkSoon();
}

// ---- Saving. Until then the server keeps the work, or else the browser does.

let kept = JSON.stringify(form);
let keeping = null;

async function keep() {
  window.onbeforeunload = () => (isSaved() || kept === JSON.stringify(form) ? undefined : true);
  if (keeping) return;
  keeping = [JSON.stringify(form), isSaved()];
  try {
    if (data.isServed) await post("keep", { work: isSaved() ? null : { form, base, seen } });
    else localStorage.setItem(storageKey, keeping[0]);
    kept = keeping[0];
  } catch (error) {
    if (data.isServed) failure = `Your last changes are only in this tab: ${error.message}`;
    draw();
  }
  const isStale = String(keeping) !== String([JSON.stringify(form), isSaved()]);
  keeping = null;
  if (isStale) keep();
}

async function save() {
  const about = asked();
  const wrong = problemsOf(form.fields).findIndex(Boolean);
  try {
    if (wrong >= 0) throw Object.assign(new Error(problemsOf(form.fields)[wrong]), { field: wrong });
    if (!form.fields.length) throw new Error("draw a field first.");
    const sent = JSON.stringify(form);
    byId("state").textContent = "Saving…";
    if (data.isServed) ({ seen } = await post("save", { form, base, seen }));
    else download(data.file, [yamlOf(form)], "application/yaml");
    [saved, hasSaved] = [sent, true];
    changed();
  } catch ({ message, field }) {
    const isInAField = Number.isInteger(field) && about === asked();
    if (isInAField) report = { about, error: message, field };
    failure = `Not saved: ${isInAField ? `mend the field ${form.fields[field].name} first.` : message}`;
    if (isInAField && String(chosen) !== String(field)) reveal([field]);
    draw();
  }
}

async function restore(work) {
  await showPagesOf(work.form.head);
  // The fields' earlier names are those in the text that the work began with.
  if (work.base !== base) [base, saved] = [work.base, ""];
  else undoable.push(JSON.stringify([form, []]));
  form = work.form;
  choose([]);
  changed();
}

function offerUnsavedWork() {
  if (data.unsaved) {
    byId("outdated").hidden = data.unsaved.seen === seen;
    byId("restore").onclick = () => restore(data.unsaved);
    byId("discard").onclick = () => post("keep", { work: null });
    byId("unsaved").showModal();
  }
  try {
    const stored = data.isServed ? null : localStorage.getItem(storageKey);
    if (stored && stored !== JSON.stringify(form)) restore({ form: JSON.parse(stored), base });
  } catch {
    // Without storage nothing is kept, and the page warns before it is left.
  }
}
