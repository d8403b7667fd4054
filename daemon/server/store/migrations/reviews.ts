/** As `isReviewed` in shared/review/settings.ts. */
const isReviewed = (row: string): string => `(${row}.review IN ('risky', 'all') OR ${row}.min_age != '')`;

export const REVIEWS = `
  ALTER TABLE targets ADD review TEXT NOT NULL DEFAULT 'off';
  ALTER TABLE targets ADD min_age TEXT NOT NULL DEFAULT '';

  -- The reasons and the maintainers are JSON.
  CREATE TABLE reviews (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    target_id INTEGER NOT NULL REFERENCES targets ON DELETE CASCADE,
    state TEXT NOT NULL CHECK (state IN ('held', 'maturing', 'approved', 'rejected', 'replaced')),
    digest TEXT NOT NULL,
    "commit" TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    version TEXT NOT NULL,
    reasons TEXT NOT NULL DEFAULT '[]',
    maintainers TEXT NOT NULL DEFAULT 'null',
    compared_with INTEGER NOT NULL DEFAULT 0,
    announced INTEGER NOT NULL DEFAULT 0,
    seen_at INTEGER NOT NULL,
    decided_at INTEGER NOT NULL DEFAULT 0,
    decided_by TEXT NOT NULL DEFAULT '',
    rule TEXT NOT NULL DEFAULT ''
  ) STRICT;
  CREATE INDEX reviews_by_target ON reviews (target_id, state);
  CREATE UNIQUE INDEX reviews_by_digest ON reviews (target_id, digest) WHERE state != 'replaced';

  -- A file that many recipes share is stored once.
  CREATE TABLE review_contents (sha256 TEXT PRIMARY KEY, content BLOB NOT NULL) STRICT;
  CREATE TABLE review_files (
    review_id INTEGER NOT NULL REFERENCES reviews ON DELETE CASCADE,
    path TEXT NOT NULL,
    mode TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    PRIMARY KEY (review_id, path)
  ) STRICT;
  CREATE INDEX review_files_by_content ON review_files (sha256);

  CREATE TRIGGER review_file_removed AFTER DELETE ON review_files
  WHEN NOT EXISTS (SELECT 1 FROM review_files WHERE sha256 = old.sha256)
  BEGIN DELETE FROM review_contents WHERE sha256 = old.sha256; END;
  CREATE TRIGGER review_replaced AFTER UPDATE OF state ON reviews WHEN new.state = 'replaced'
  BEGIN DELETE FROM review_files WHERE review_id = old.id; END;

  -- One row for each reviewed target. Triggers keep it so, whichever way a target is added or edited.
  CREATE TABLE target_reviews (
    target_id INTEGER PRIMARY KEY REFERENCES targets ON DELETE CASCADE,
    first_rule TEXT NOT NULL,
    first_reason TEXT NOT NULL DEFAULT '',
    since INTEGER NOT NULL DEFAULT (unixepoch()),
    approved INTEGER NOT NULL DEFAULT 0,
    newest INTEGER NOT NULL DEFAULT 0,
    checked_commit TEXT NOT NULL DEFAULT ''
  ) STRICT;

  CREATE TRIGGER reviewed_target_added AFTER INSERT ON targets WHEN ${isReviewed('new')}
  BEGIN
    INSERT INTO target_reviews (target_id, first_rule) VALUES (new.id, iif(new.review = 'all', '', 'added'));
  END;

  CREATE TRIGGER review_turned_on AFTER UPDATE ON targets WHEN ${isReviewed('new')} AND NOT ${isReviewed('old')}
  BEGIN INSERT INTO target_reviews (target_id, first_rule) VALUES (new.id, 'published'); END;

  CREATE TRIGGER review_turned_off AFTER UPDATE ON targets WHEN ${isReviewed('old')} AND NOT ${isReviewed('new')}
  BEGIN
    DELETE FROM target_reviews WHERE target_id = new.id;
    UPDATE reviews SET state = 'replaced' WHERE target_id = new.id AND state IN ('held', 'maturing');
  END;

  -- What waits was judged by the old settings. A recipe that was approved in one folder is none in another.
  CREATE TRIGGER reviewed_target_edited AFTER UPDATE ON targets
  WHEN (new.review, new.kind, new.url, new.branch, new.path) != (old.review, old.kind, old.url, old.branch, old.path)
  BEGIN
    UPDATE target_reviews SET
      checked_commit = '',
      approved = iif(new.path = old.path, approved, 0),
      first_rule = iif(new.review = 'all' AND first_rule = 'added', '', first_rule)
    WHERE target_id = new.id;
    UPDATE reviews SET state = 'replaced'
    WHERE target_id = new.id AND state = 'maturing' AND new.review != old.review;
  END;
`;
