"""Which character of a field was read as which."""


def align(truth: str, read_as: str) -> list[tuple[str, str]]:
    """Pairs of a true and a read character with the fewest edits; a gap is empty text."""
    if truth == read_as:
        return [(character, character) for character in truth]
    edits = [[i + j for j in range(len(read_as) + 1)] for i in range(len(truth) + 1)]
    for i, true in enumerate(truth):
        for j, read in enumerate(read_as):
            swapped = edits[i][j] + (true != read)
            edits[i + 1][j + 1] = min(swapped, edits[i][j + 1] + 1, edits[i + 1][j] + 1)

    pairs = []
    i, j = len(truth), len(read_as)
    while i or j:
        if i and j and edits[i][j] == edits[i - 1][j - 1] + (truth[i - 1] != read_as[j - 1]):
            i, j = i - 1, j - 1
            pairs.append((truth[i], read_as[j]))
        elif i and edits[i][j] == edits[i - 1][j] + 1:
            i -= 1
            pairs.append((truth[i], ""))
        else:
            j -= 1
            pairs.append(("", read_as[j]))
    return pairs[::-1]
