// The export of a table of forms.

// A number is no formula, so it gets no guard.
const cellOf = (text, at) => (data.typed.includes(data.columns[at]) && /^-[0-9.]+$/.test(text) ? text : csvCell(text));

function exportedLines(decisions) {
  const rows = data.rows.map((cells) => [...cells]);
  const reviewed = rows.map(() => []);
  for (const [index, label] of decisions) {
    const { row, settles } = items[index];
    for (const name of settles) rows[row][column(name)] = label;
    reviewed[row].push(...settles);
  }
  const failing = rows.map(() => []);
  for (const item of items) if (hasFailingSum(item)) failing[item.row].push(item.field);
  const lines = rows.map((cells, row) => {
    const done = data.columns.filter((name) => reviewed[row].includes(name) && !failing[row].includes(name));
    if (reviewed[row].length) {
      const before = cells[column("check")].split(", ");
      const open = data.columns.filter((name) => failing[row].includes(name) || (before.includes(name) && !done.includes(name)));
      cells[column("check")] = open.join(", ");
      if (!open.length) [cells[column("status")], cells[column("reason")]] = ["accepted", ""];
    }
    return [...cells, done.join(", "), data.folder].map(cellOf).join(",");
  });
  return [[...data.columns, "reviewed", "working_folder"].map(csvCell).join(","), ...lines];
}
