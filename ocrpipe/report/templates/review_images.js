const { items } = data;

const kind = {
  mayBeEmpty: false,
  image: (item) => item.image,
  show() {},

  hint(item, label) {
    const parts = data.fields ? [...label].filter((part) => !item.text?.includes(part)) : [label];
    const known = !label || parts.every((part) => data.alphabet.includes(part));
    return known ? data.advice : "New to this model; it will be kept as typed.";
  },

  exportedRows() {
    const rows = data.rows.map((row) => `${row},,,${data.folder}`);
    const texts = [...data.texts];
    for (const [index, label] of decisions) {
      const item = items[index];
      const outcome = label ? ["1.000000", "accepted", ""] : ["0.000000", "rejected", item.reason];
      rows[item.row] = [
        item.path, csvCell(label), ...outcome, item.page, reviewOf(index), csvCell(item.label), data.folder,
      ].join(",");
      // A corrected label is all that is known of what was written.
      if (label !== item.label) texts[item.row] = label;
    }
    return data.texts.length ? rows.map((row, at) => `${row},${csvCell(texts[at])}`) : rows;
  },
};
