const items = [...document.querySelectorAll("script.page")].flatMap((script) => {
  const { items: fields, ...page } = JSON.parse(script.textContent);
  return fields.map((field) => ({ ...page, ...field, picture: page.pictures[field.sheet] }));
});
const column = (name) => data.columns.indexOf(name);

// A number is no formula, so it gets no guard.
const cellOf = (text, at) => (data.typed.includes(data.columns[at]) && /^-[0-9.]+$/.test(text) ? text : csvCell(text));

function exportedRows(decisions) {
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
    return [...cells, done.join(", "), data.folder].map(cellOf).join(",");
  });
}
