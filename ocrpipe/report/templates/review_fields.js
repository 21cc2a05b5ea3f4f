const items = [...document.querySelectorAll("script.page")].flatMap((script) => {
  const { items: fields, ...page } = JSON.parse(script.textContent);
  return fields.map((field) => ({ ...page, ...field }));
});
const column = (name) => data.columns.indexOf(name);

const kind = {
  mayBeEmpty: true,
  image: (item) => item.image || item.picture,

  show(item) {
    byId("field-name").textContent = item.field;
    byId("page").src = item.picture || "data:,";
    byId("outline").setAttribute("points", item.outline.join(" "));
  },

  togglePage() {
    byId("whole").hidden = !byId("whole").hidden;
    byId("toggle").ariaPressed = String(!byId("whole").hidden);
    answer.focus();
  },

  hint({ options, reason }, label) {
    if (reason === "unplaced" && !label) return "It was not found on the page. Type it if you can see it; ↓ leaves it open.";
    const known = !label || !options.length || label.split("|").every((part) => options.includes(part));
    return known ? "" : `The options are ${options.join(", ")}; join several with |.`;
  },

  exportedRows() {
    const rows = data.rows.map((cells) => [...cells]);
    const reviewed = rows.map(() => []);
    for (const [index, label] of decisions) {
      const { row, settles } = items[index];
      for (const name of settles) rows[row][column(name)] = label;
      reviewed[row].push(...settles);
    }
    return rows.map((cells, row) => {
      const done = data.columns.filter((name) => reviewed[row].includes(name));
      if (done.length) {
        const open = cells[column("check")].split(", ").filter((name) => !done.includes(name));
        cells[column("check")] = open.join(", ");
        if (!open.length) [cells[column("status")], cells[column("reason")]] = ["accepted", ""];
      }
      return [...cells, done.join(", "), data.folder].map(csvCell).join(",");
    });
  },
};
byId("toggle").onclick = kind.togglePage;
