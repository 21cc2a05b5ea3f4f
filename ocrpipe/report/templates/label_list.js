// A page of crops, each with its reading. An item's `own` is undefined until that is changed.

function listOf(page) {
  const { items } = page;
  const labelOf = (item) => item.own ?? item.label;
  const boxes = items.map((item) => element("input", {
    dir: "auto", spellcheck: false, autocomplete: "off", autocapitalize: "off", ariaLabel: item.field || item.name, value: labelOf(item) ?? "",
    oninput: ({ target }) => give(item, target.value),
    onfocus: ({ target }) => target.select(),
  }));
  const cards = items.map((item, at) => element("div", {},
    element("a", { href: item.picture || item.image, target: "_blank", title: item.name, tabIndex: -1 }, item.node),
    element("div", {}, boxes[at], element("button", { tabIndex: -1, title: data.style.nothing, onclick: () => give(item, "") }, "✕")),
    element("small", { className: "soft", dir: "auto" }, remarkOn(item))));

  function give(item, label) {
    Object.assign(item, { own: label, insists: false });
    if (!label) boxes[items.indexOf(item)].value = "";
    paint();
  }

  function paint() {
    items.forEach((item, at) => {
      cards[at].className = `reading ${labelOf(item) === item.label ? "" : "odd"} ${item.rival === null ? "" : "again"}`;
      boxes[at].placeholder = labelOf(item) === null ? "type it" : data.style.nothing;
    });
  }

  function focus(at) {
    cards[at]?.scrollIntoView({ block: "nearest" });
    (boxes[at] ?? byId("confirm")).focus();
  }

  return {
    nodes: cards,

    draw() {
      // All that one confirms must be in view.
      const widest = Math.max(...items.map((item) => Math.max(
        13 * (labelOf(item) ?? "").length + 60, (56 * item.node.naturalWidth) / (item.node.naturalHeight || 1))));
      byId("grid").style.setProperty("--width", `min(100%, ${Math.max(140, widest)}px)`);
      byId("question").textContent = items.length > 1 ? `Are these ${items.length} readings right?` : "Is this reading right?";
      paint();
      byId("confirm").focus({ preventScroll: true });
    },

    actionFor(event) {
      const at = boxes.indexOf(event.target);
      const isEditing = at >= 0 && event.target.selectionEnd - event.target.selectionStart < event.target.value.length;
      return {
        ArrowDown: () => focus(at + 1),
        ArrowUp: () => focus(at < 0 ? items.length - 1 : at - 1),
        Enter: at < 0 ? undefined : () => focus(at + 1),
        Escape: () => focus(-1),
        Delete: at < 0 || isEditing ? undefined : () => give(items[at], ""),
      }[event.key];
    },

    labels() {
      const missing = items.findIndex((item) => labelOf(item) === null);
      if (missing < 0) return items.map(labelOf);
      focus(missing);
      return say(`This one has no reading. Type it, or press Delete for “${data.style.nothing}”.`);
    },

    point: (item) => focus(items.indexOf(item)),
  };
}
