// The items of a job. Only their ids are held for a whole view; the rest comes a sheet at a time.

const finding = byId("finding");
const known = new Map();
let listed = []; // each an id, and whether it is decided
let places = new Map();
let state = { total: 0, open: 0, audit: "" };
let totalWhenListed = 0;
let saving = Promise.resolve(); // decisions go out one after another, in their order
let unsent = 0;

function showState(now) {
  state = now;
  Object.assign(byId("audit"), { textContent: now.audit, hidden: !now.audit });
  byId("fresh").hidden = now.total <= totalWhenListed;
  showProgress();
}

const complain = (error) => Object.assign(byId("unsaved"), { textContent: error.message, hidden: false });

function list(answers) {
  listed = answers;
  places = new Map(listed.map(([id], index) => [id, index]));
  byId("none").hidden = listed.length > 0;
}

let asking = 0;

async function find() {
  const { view, order, field, text } = Object.fromEntries(new FormData(finding));
  const turn = ++asking;
  await saving;
  const found = await post("find", { view, order, field: field ? Number(field) : null, text: text.trim() });
  if (turn !== asking) return;
  known.clear();
  list(found.answers);
  totalWhenListed = found.total;
  showState(found);
  begin(document.activeElement !== finding.elements.text);
}

async function fetchItems(ids) {
  const { items } = await post("items", { ids });
  // A decision that is on its way is newer than what the server says.
  for (const item of items) if (!known.has(item.id)) known.set(item.id, item);
  const gone = new Set(ids.filter((id) => !known.has(id)));
  if (gone.size) list(listed.filter(([id]) => !gone.has(id)));
}

const source = {
  shortcuts: { KeyF: () => finding.elements.text.select() },
  count: () => listed.length,
  at: (index) => known.get(listed[index]?.[0]),
  isDecided: (index) => (source.at(index) ? source.at(index).decided !== null : listed[index][1]),
  progress: () => state,

  // An answer that the view lacks, such as an accepted term of a sum, joins it.
  indexOf({ id }, after = listed.length - 1) {
    if (!places.has(id)) list(listed.toSpliced(after + 1, 0, [id, false]));
    return places.get(id);
  },

  load(start, end) {
    const ids = listed.slice(start, end).map(([id]) => id).filter((id) => !known.has(id));
    return ids.length ? fetchItems(ids).catch((error) => { complain(error); throw error; }) : null;
  },

  save(item, label, insists, before) {
    unsent++;
    byId("saved").textContent = "Saving…";
    saving = saving.then(async () => {
      try {
        const { decided } = await post("decide", { id: item.id, label, insists, before });
        if (item.decided === label) item.decided = decided;
        byId("unsaved").hidden = true;
      } catch (error) {
        item.decided = "decided" in error ? error.decided : before;
        complain(new Error(`${item.name}${item.field ? `, ${item.field}` : ""}: ${error.message}`));
        show(source.indexOf(item));
      }
      if (--unsent) return;
      byId("saved").textContent = "Each decision is saved at once.";
      refresh();
    });
  },

  start() {
    finding.elements.field.append(...data.order.map((value) => element("option", { value, textContent: data.rules[value].name })));
    finding.onsubmit = (event) => {
      event.preventDefault();
      byId("answer").select();
    };
    finding.oninput = ({ target }) => {
      if (target.name === "text" && target.value && finding.elements.view.value === "check") finding.elements.view.value = "all";
      find().catch(complain);
    };
    byId("fresh").onclick = () => find().catch(complain);
    window.onbeforeunload = () => (unsent ? true : undefined);
    setInterval(() => document.hidden || refresh(), 5000);
    find().catch(complain);
  },
};

let isRefreshing = false;
let isStale = false;

async function refresh() {
  isStale = true;
  while (isStale && !isRefreshing) {
    [isStale, isRefreshing] = [false, true];
    await post("state", {}).then(showState, complain);
    isRefreshing = false;
  }
}
