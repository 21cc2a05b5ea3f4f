// A page whose images share a label. The odd ones get their own, or are set aside.
// An item's `own` is undefined while it follows the page, and null while it is marked without a label.
const typed = byId("typed");

function gridOf(page) {
  const { items } = page;
  let cursor = null;
  if (!("label" in page)) page.label = items[0].label;

  const tiles = items.map((item, at) => element("button", { title: item.name, tabIndex: -1, onclick: () => mark(at) },
    item.node, element("span", { dir: "auto" }), element("small", { className: "soft", dir: "auto" }, remarkOn(item))));

  // A row of bubbles needs a wide tile.
  const shapes = items.map(({ node }) => node.naturalWidth / node.naturalHeight || 1).sort((a, b) => a - b);
  byId("grid").style.setProperty("--shape", Math.max(data.style.on_pages ? 0.5 : 1, shapes[shapes.length >> 1]));

  // A label goes to the marked ones, or else to the one at the cursor, or else to the whole page.
  function targets() {
    if (page.label === null) return [];
    const marked = items.filter((item) => item.own === null);
    return marked.length || cursor === null ? marked : [items[cursor]];
  }

  function give(label) {
    const chosen = targets();
    if (!chosen.length) page.label = label;
    for (const item of chosen) item.own = label === page.label ? undefined : label;
    typed.value = "";
    draw();
  }

  // What is typed is meant for the targets of now, so it is given before they change.
  function giveTyped() {
    if (typed.value.trim()) give(typed.value.trim());
  }

  function mark(at) {
    giveTyped();
    items[at].own = items[at].own === undefined ? null : undefined;
    if (cursor !== null) cursor = at;
    draw();
  }

  function move(steps) {
    giveTyped();
    cursor = cursor === null ? 0 : Math.max(0, Math.min(items.length - 1, cursor + steps));
    tiles[cursor].scrollIntoView({ block: "nearest" });
    draw();
  }

  function restart() {
    if (!typed.value) {
      [page.label, cursor] = [items[0].label, null];
      for (const item of items) item.own = undefined;
    }
    typed.value = "";
    draw();
  }

  function enter() {
    // Beside marked images, a name could be meant for those. So it is shown before it is saved.
    const isNaming = page.label === null && items.every((item) => item.own === undefined);
    if (!typed.value.trim()) return confirmPage();
    giveTyped();
    if (isNaming) confirmPage();
  }

  function draw() {
    const chosen = targets();
    const pending = typed.value.trim() || null;
    const label = (!chosen.length && pending) || page.label;
    const these = items.length > 1 ? ["What are these?", `Are all ${items.length} of these `] : ["What is this?", "Is this "];
    byId("question").replaceChildren(...(label === null ? [these[0]] : [these[1], element("bdi", {}, wordFor(label)), " ?"]));
    byId("target").textContent = chosen.length ? `Label the ${chosen.length > 1 ? `${chosen.length} marked ones` : "marked one"}` : page.label === null ? "Name those that you have not marked" : "Another label for the whole page";
    byId("typing-does").textContent = page.label === null ? "name the page" : "label the marked ones";
    items.forEach((item, at) => {
      const own = (chosen.includes(item) && pending) || item.own;
      tiles[at].className = `tile ${own === undefined ? "" : "odd"} ${item.rival === null ? "" : "again"}`;
      tiles[at].ariaCurrent = String(at === cursor);
      tiles[at].children[1].textContent = own === undefined ? "" : own === null ? "?" : own || "✕";
    });
    typed.focus({ preventScroll: true });
  }

  return {
    nodes: tiles,
    draw,
    give,
    choices: data.rules[items[0].field_id].choices,

    actionFor(event) {
      if (event.key === "Escape") return restart;
      if (event.target.closest("button, a")) return undefined;
      if (event.key === "Enter") return enter;
      if (typed.value && !["ArrowUp", "ArrowDown"].includes(event.key)) return undefined;
      const columns = getComputedStyle(byId("grid")).gridTemplateColumns.split(" ").length;
      const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
      if (steps) return () => move(steps);
      return { Delete: () => give(""), " ": () => (cursor === null ? move(0) : mark(cursor)) }[event.key];
    },

    // For each item a label, or null to set it aside; undefined while something is missing.
    labels() {
      giveTyped();
      const labels = items.map((item) => (item.own === undefined ? page.label : item.own));
      return page.label === null ? say("Type their label, or press a button.") : labels;
    },

    point(item) {
      cursor = items.indexOf(item);
      draw();
    },
  };
}
