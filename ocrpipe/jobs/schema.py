"""The tables of a job. The classes in `queries` say what their columns hold.

A file has pages, and a page has a content, which identical pages share. The pages of a document
make a row, and a row has answers. A decision hangs on a page and a field, so it outlives every
reading. Paths are blobs, since a file's name need not be text.
"""

FORMAT_VERSION = 2

_NEVER_CHANGED = "ON decisions BEGIN SELECT RAISE(ABORT, 'decisions are only appended'); END"

KEPT_FROM_FORMAT_1 = (
    "CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE fields (
        id INTEGER PRIMARY KEY, position INTEGER, place TEXT NOT NULL, rules TEXT NOT NULL)""",
    "CREATE TABLE imports (digest BLOB PRIMARY KEY)",
)
PICTURES = "CREATE TABLE pictures (content_id INTEGER PRIMARY KEY, content BLOB NOT NULL)"
NEW_IN_FORMAT_2 = (
    """CREATE TABLE files (
        id INTEGER PRIMARY KEY, location BLOB NOT NULL, beside BLOB, path BLOB NOT NULL,
        digest BLOB NOT NULL, inode TEXT, modified TEXT, is_current INTEGER NOT NULL)""",
    "CREATE INDEX files_by_location ON files (location)",
    "CREATE INDEX files_by_digest ON files (digest)",
    """CREATE TABLE contents (
        id INTEGER PRIMARY KEY, digest BLOB UNIQUE NOT NULL, reader TEXT NOT NULL,
        reading TEXT NOT NULL, error TEXT NOT NULL)""",
    """CREATE TABLE pages (
        id INTEGER PRIMARY KEY, file_id INTEGER, number INTEGER NOT NULL,
        content_id INTEGER NOT NULL, position INTEGER NOT NULL, row_id INTEGER,
        is_current INTEGER NOT NULL)""",
    "CREATE INDEX pages_by_file ON pages (file_id, number)",
    "CREATE INDEX pages_by_content ON pages (content_id, position)",
    "CREATE INDEX pages_by_position ON pages (position)",
    "CREATE INDEX pages_by_row ON pages (row_id)",
    """CREATE TABLE results (
        id INTEGER PRIMARY KEY AUTOINCREMENT, position INTEGER NOT NULL, reader TEXT NOT NULL,
        basis TEXT NOT NULL, title TEXT NOT NULL, likeness TEXT, flag TEXT NOT NULL,
        note TEXT NOT NULL, error TEXT NOT NULL, record TEXT NOT NULL)""",
    "CREATE INDEX results_by_position ON results (position)",
    "CREATE INDEX results_by_likeness ON results (likeness, position) WHERE likeness IS NOT NULL",
    "CREATE INDEX results_with_errors ON results (position) WHERE error != ''",
    """CREATE TABLE answers (
        id INTEGER PRIMARY KEY AUTOINCREMENT, row_id INTEGER NOT NULL, field_id INTEGER NOT NULL,
        page_id INTEGER NOT NULL, label TEXT NOT NULL, reason TEXT NOT NULL, draw REAL,
        audit_draw REAL, earlier TEXT NOT NULL, details TEXT NOT NULL,
        decision_id INTEGER NOT NULL, decided TEXT, rival TEXT, terms TEXT, doubt TEXT NOT NULL,
        is_asked INTEGER NOT NULL, is_left_out INTEGER NOT NULL, is_guessed INTEGER NOT NULL,
        UNIQUE (row_id, field_id))""",
    """CREATE TABLE decisions (
        id INTEGER PRIMARY KEY, page_id INTEGER NOT NULL, field_id INTEGER NOT NULL, label TEXT,
        insists INTEGER NOT NULL, rival TEXT, terms TEXT, source TEXT NOT NULL,
        client TEXT NOT NULL, at TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP)""",
    "CREATE INDEX decisions_by_answer ON decisions (page_id, field_id)",
    f"CREATE TRIGGER decisions_are_not_updated BEFORE UPDATE {_NEVER_CHANGED}",
    f"CREATE TRIGGER decisions_are_not_deleted BEFORE DELETE {_NEVER_CHANGED}",
    """CREATE TABLE exports (
        id INTEGER PRIMARY KEY, location BLOB NOT NULL, digest BLOB, last_decision INTEGER)""",
    """CREATE TABLE exported_rows (
        row_id INTEGER NOT NULL, version TEXT NOT NULL, state TEXT NOT NULL,
        PRIMARY KEY (row_id, version)) WITHOUT ROWID""",
    """CREATE TABLE imported_cells (
        id INTEGER PRIMARY KEY, row_key TEXT NOT NULL, page_id INTEGER NOT NULL,
        field_id INTEGER NOT NULL, location BLOB NOT NULL, text TEXT,
        decision_id INTEGER NOT NULL)""",
)
TABLES = (*KEPT_FROM_FORMAT_1, PICTURES, *NEW_IN_FORMAT_2)
