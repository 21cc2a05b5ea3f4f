// The export of a table of images. The review's own columns stand before a field's text.

function exportedLines(decisions) {
  const header = Object.fromEntries([...data.columns, "review", "guess", "working_folder"].map((name) => [name, name]));
  const rows = data.rows.map((cells) => Object.fromEntries(data.columns.map((name, at) => [name, cells[at]])));
  for (const [index, label] of decisions) {
    const item = items[index];
    const row = Object.assign(rows[item.row], { label, review: reviewOf(item), guess: item.label });
    Object.assign(row, { confidence: "1.000000", status: "accepted", reason: "" });
    // A corrected label is all that is known of what was written.
    if (label !== item.label) row.text = label;
  }
  const names = [...Object.keys(header).filter((name) => name !== "text"), ...("text" in header ? ["text"] : [])];
  const line = (row) => names.map((name) => csvCell({ working_folder: data.folder, ...row }[name] ?? "")).join(",");
  return [header, ...rows].map(line);
}
