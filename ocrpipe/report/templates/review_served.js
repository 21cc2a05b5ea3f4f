// The items of a job. Only their ids are held for a whole view; the rest comes a sheet at a time.
// The server alone judges what is typed, and says what is open.

const finding = byId("finding");
const client = crypto.getRandomValues(new Uint32Array(2)).join("-"); // so that undo knows this tab's entries
const known = new Map();
const changed = new Map(); // the states of answers that have changed since they were listed
let listed = []; // each an id, and whether it was open then
let places = new Map();
let since = 0; // the last entry of the log that this tab has heard of
let counts = { total: 0, open: 0 };
let pagesWhenListed = 0;
let unsent = 0;

function showCounts(now) {
  counts = now;
  byId("audit").hidden = !now.audit;
  byId("audit-figure").textContent = now.audit;
  byId("end-audit").hidden = !now.isAuditing;
  byId("unread").hidden = !now.unreadable;
  byId("unread-count").textContent = now.unreadable.toLocaleString("en");
  byId("unread-list").replaceChildren(...now.unread.map((entry) => element("li", {}, element("bdi", {}, entry))));
  const isExhausted = finding.elements.view.value === "check" && now.open > 0 && nextOpen(0) === null;
  byId("fresh").hidden = !(now.pages > pagesWhenListed || isExhausted);
  showProgress();
}

function list(answers) {
  listed = answers;
  places = new Map(listed.map(([id], index) => [id, index]));
  byId("none").hidden = listed.length > 0;
}

function takeChanges(reply) {
  if (reply.since < since) return reply; // overtaken by a later reply
  since = reply.since;
  for (const state of reply.changes) {
    changed.set(state.id, state);
    Object.assign(known.get(state.id) ?? {}, state);
    // A decision has put it in doubt, as it may the total of a sum.
    if (state.isOpen && state.doubt && !places.has(state.id) && known.has(shown?.id)) {
      if (reply.entry || finding.elements.view.value === "check") source.indexOf(state, reply.entry ? current : undefined);
    }
  }
  if (reply.isPartial) byId("fresh").hidden = false;
  return reply;
}

let asking = 0;

async function find() {
  const { view, order, field, text } = Object.fromEntries(new FormData(finding));
  const turn = ++asking;
  const found = await post("find", { view, order, field: field ? Number(field) : null, text: text.trim() });
  if (turn !== asking || conflict) return;
  known.clear();
  changed.clear();
  list(found.answers);
  [since, pagesWhenListed] = [found.since, found.pages];
  showCounts(found);
  await begin(document.activeElement !== finding.elements.text);
}

async function fetchItems(ids) {
  const { items } = await post("items", { ids });
  for (const item of items) {
    const later = changed.get(item.id);
    if (!known.has(item.id)) known.set(item.id, later?.seen > item.seen ? { ...item, ...later } : item);
  }
  const gone = new Set(ids.filter((id) => !known.has(id)));
  if (gone.size) list(listed.filter(([id]) => !gone.has(id)));
}

async function write(path, body) {
  unsent++;
  byId("saved").textContent = "Saving…";
  try {
    const reply = takeChanges(await post(path, { ...body, client, since }));
    byId("unsaved").hidden = true;
    return reply;
  } finally {
    unsent--;
    byId("saved").textContent = "Each decision is saved at once.";
    refresh();
  }
}

const source = {
  shortcuts: { KeyF: () => finding.elements.text.select() },
  count: () => listed.length,
  at: (index) => known.get(listed[index]?.[0]),
  stateOf: (part) => known.get(part.id) ?? changed.get(part.id) ?? part,
  isOpen: (index) => source.stateOf({ id: listed[index][0], isOpen: listed[index][1] }).isOpen,
  progress: () => counts,

  // An answer that the view lacks, such as an accepted term of a sum, joins it.
  indexOf({ id }, after = listed.length - 1) {
    if (!places.has(id)) list(listed.toSpliced(after + 1, 0, [id, false]));
    return places.get(id);
  },

  load(start, end) {
    const ids = listed.slice(start, end).map(([id]) => id).filter((id) => !known.has(id));
    return ids.length ? fetchItems(ids) : null;
  },

  judge: (item, label) => post("judge", { id: item.id, label }),
  save: (item, label, insists, seen) => write("decide", { id: item.id, label, insists, seen }),
  undo: (entry) => write("undo", { entry }),

  start() {
    const findAgain = () => holdingKeys(find);
    finding.elements.field.append(...data.order.map((value) => element("option", { value, textContent: data.rules[value].name })));
    finding.onsubmit = (event) => {
      event.preventDefault();
      byId("answer").select();
    };
    finding.oninput = ({ target }) => {
      if (target.name === "text" && target.value && finding.elements.view.value === "check") finding.elements.view.value = "all";
      findAgain();
    };
    byId("fresh").onclick = findAgain;
    byId("end-audit").onclick = () => post("end_audit", {}).then(findAgain, complain);
    window.onbeforeunload = () => (unsent ? true : undefined);
    // On coming back to this tab, pass over what was decided in another.
    window.onfocus = () => refresh().then(() => {
      if (!busy && shown && shown.seen !== seen && answer.value === untouched) moveTo(nextOpen(current) ?? current);
    });
    setInterval(() => document.hidden || refresh(), 3000);
    findAgain();
  },
};

let isRefreshing = false;
let isStale = false;

// It never changes the desk, on which someone may be about to type.
async function refresh() {
  isStale = true;
  while (isStale && !isRefreshing) {
    [isStale, isRefreshing] = [false, true];
    await post("state", { since }).then((reply) => {
      showCounts(takeChanges(reply));
      if (reply.changes.length) showAround();
    }, complain);
    isRefreshing = false;
  }
}
