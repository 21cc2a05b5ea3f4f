const { items } = data;

function exportedRows(decisions) {
  const rows = data.rows.map(([row]) => `${row},,,${data.folder}`);
  const texts = data.rows.map(([, text]) => text);
  for (const [index, label] of decisions) {
    const item = items[index];
    const outcome = label ? ["1.000000", "accepted", ""] : ["0.000000", "rejected", item.reason];
    rows[item.row] = [
      item.path, csvCell(label), ...outcome, item.page, reviewOf(item), csvCell(item.label), data.folder,
    ].join(",");
    // A corrected label is all that is known of what was written.
    if (label !== item.label) texts[item.row] = label;
  }
  return data.kind === "fields" ? rows.map((row, at) => `${row},${csvCell(texts[at])}`) : rows;
}
