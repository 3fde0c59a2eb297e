-- A database as version 1 wrote it. Its one token is "abc".
CREATE TABLE users (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE, password_hash TEXT NOT NULL);
CREATE TABLE tokens (hash BLOB PRIMARY KEY, user_id INTEGER NOT NULL REFERENCES users);
CREATE TABLE bookmarks (
    id INTEGER PRIMARY KEY AUTOINCREMENT, user_id INTEGER NOT NULL REFERENCES users, url TEXT NOT NULL, title TEXT NOT NULL,
    is_read INTEGER NOT NULL DEFAULT 0, created_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ')), UNIQUE (user_id, url)
);
CREATE TABLE tags (bookmark_id INTEGER NOT NULL REFERENCES bookmarks ON DELETE CASCADE, name TEXT NOT NULL, PRIMARY KEY (bookmark_id, name));
INSERT INTO users VALUES (1, 'al', '');
INSERT INTO tokens VALUES (x'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad', 1);
INSERT INTO bookmarks VALUES (1, 1, 'https://a.test/', 'a', 1, '2026-01-31T09:30:00Z');
INSERT INTO tags VALUES (1, 'x');
PRAGMA user_version = 1;
