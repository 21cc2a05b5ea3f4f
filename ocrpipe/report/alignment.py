"""Which character of a field was read as which."""


def align(truth: str, reading: str) -> list[tuple[str, str]]:
    """Pairs of a true and a read character with the fewest edits; a gap is empty text."""
    if truth == reading:
        return [(character, character) for character in truth]
    edits = [[i + j for j in range(len(reading) + 1)] for i in range(len(truth) + 1)]
    for i, true in enumerate(truth):
        for j, read in enumerate(reading):
            swapped = edits[i][j] + (true != read)
            edits[i + 1][j + 1] = min(swapped, edits[i][j + 1] + 1, edits[i + 1][j] + 1)

    pairs = []
    i, j = len(truth), len(reading)
    while i or j:
        if i and j and edits[i][j] == edits[i - 1][j - 1] + (truth[i - 1] != reading[j - 1]):
            i, j = i - 1, j - 1
            pairs.append((truth[i], reading[j]))
        elif i and edits[i][j] == edits[i - 1][j] + 1:
            i -= 1
            pairs.append((truth[i], ""))
        else:
            j -= 1
            pairs.append(("", reading[j]))
    return pairs[::-1]
