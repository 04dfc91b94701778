package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/tollgate/tollgate/store"
)

// migrations[n] takes the tables from format n to format n+1. A released one never changes, and none
// visits the rows. In tollgate_format, version is the oldest format whose release may use the tables,
// and migrated_to the last migration that was applied.
//
// Times are Unix milliseconds. The tables keep their rowids: new rows then go to one last page, and
// only a narrow index is written at random, which dirties far fewer pages than clustering by key.
var migrations = [...]string{`
CREATE TABLE tollgate_format (version INTEGER NOT NULL) STRICT;
INSERT INTO tollgate_format VALUES (0);

CREATE TABLE tollgate_accounts (
	id       TEXT    NOT NULL,
	rev      INTEGER NOT NULL,
	balances TEXT    NOT NULL,
	state    TEXT    NOT NULL,
	PRIMARY KEY (id)
) STRICT;

CREATE TABLE tollgate_records (
	account TEXT    NOT NULL,
	kind    TEXT    NOT NULL,
	id      TEXT    NOT NULL,
	rev     INTEGER NOT NULL,
	time    INTEGER,
	body    TEXT    NOT NULL,
	PRIMARY KEY (account, kind, id)
) STRICT;
CREATE INDEX tollgate_records_by_time ON tollgate_records (kind, time, account, id) WHERE time IS NOT NULL;

CREATE TABLE tollgate_entries (
	account   TEXT    NOT NULL,
	meter     TEXT    NOT NULL,
	seq       INTEGER NOT NULL,
	at        INTEGER NOT NULL,
	units     INTEGER NOT NULL,
	reason    TEXT    NOT NULL,
	reference TEXT    NOT NULL,
	detail    TEXT    NOT NULL,
	PRIMARY KEY (account, meter, seq)
) STRICT;

CREATE TABLE tollgate_events (
	seq     INTEGER PRIMARY KEY AUTOINCREMENT,
	account TEXT    NOT NULL,
	type    TEXT    NOT NULL,
	at      INTEGER NOT NULL,
	data    TEXT    NOT NULL
) STRICT;
CREATE INDEX tollgate_events_by_account ON tollgate_events (account);
CREATE INDEX tollgate_events_by_type ON tollgate_events (type);
`,
	// Every statement of format 1 on accounts and records names the column rev, so its processes stop here.
	// With writable_schema, a view or trigger of the host's that this connection cannot resolve is passed over.
	`
PRAGMA writable_schema = ON;
ALTER TABLE tollgate_accounts RENAME COLUMN rev TO revision;
ALTER TABLE tollgate_records RENAME COLUMN rev TO revision;
ALTER TABLE tollgate_format ADD COLUMN migrated_to INTEGER;
PRAGMA writable_schema = OFF;
UPDATE tollgate_format SET version = 2, migrated_to = 2;
`}

const (
	latestFormat = int64(len(migrations))
	// fromNewerFormat selects a row only if this release may not use the tables.
	fromNewerFormat = ` FROM tollgate_format WHERE version > 2`
)

func newerFormat(version int64) error {
	return fmt.Errorf("%w: they have format %d, and this one knows formats up to %d", store.ErrNewerFormat, version, latestFormat)
}

// checkFormat fails if a later release has shut this one out since the store was opened.
func checkFormat(s session) error {
	var newer error
	err := s.query(`SELECT version`+fromNewerFormat, func(r row) { newer = newerFormat(r.integer(0)) })
	return cmp.Or(err, newer)
}

// inspect refuses a file that cannot be used, without changing it, and returns the format of its tables.
func inspect(ctx context.Context, path string) (format int64, err error) {
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return 0, nil
	case err != nil:
		return 0, err
	case info.Size() == 1: // SQLite would take it for empty, and overwrite it
		return 0, errors.New("it is not a SQLite database")
	}
	c, err := connect(ctx, dataSource(path, readingMode(path), ""))
	if err != nil {
		return 0, err
	}
	reading := newWriteLock()
	err = reading.lock(ctx, time.Now(), func() (err error) {
		format, err = readFormat(c)
		return err
	})
	if hasCode(err, codeNotADatabase) {
		err = fmt.Errorf("it is not a SQLite database, or is encrypted: %w", err)
	}
	return format, errors.Join(err, c.close())
}

// readFormat returns the format of the tables, which is 0 if there are none, or why they cannot be used.
func readFormat(s session) (format int64, err error) {
	var exists bool
	var encoding string
	if err := s.query(`SELECT (SELECT count(*) FROM sqlite_schema WHERE name = 'tollgate_format'), encoding FROM pragma_encoding`,
		func(r row) { exists, encoding = r.integer(0) > 0, r.text(1) }); err != nil {
		return 0, err
	}
	if encoding != "UTF-8" {
		return 0, fmt.Errorf("its text is %s, and Tollgate needs UTF-8", encoding)
	}
	if !exists {
		return 0, nil
	}
	if err := s.query(`SELECT max(version) FROM tollgate_format`, func(r row) { format = r.integer(0) }); err != nil {
		return 0, err
	}
	switch {
	case format > latestFormat:
		return 0, newerFormat(format)
	case format < 1:
		return 0, errors.New("its table tollgate_format holds no valid version")
	}
	return format, nil
}

// smallPages applies only to a new file. A spend changes a few bytes on each of three or four pages, and logs them whole.
const smallPages = `PRAGMA page_size = 2048`

// fitLog has the log folded in at the same size in bytes, whatever the size of the file's pages.
func fitLog(s session) error {
	const logBytes, frameHeader = 131_840_000, 24
	var pageSize int64
	if err := s.query(`PRAGMA page_size`, func(r row) { pageSize = r.integer(0) }); err != nil {
		return err
	}
	return run(s, fmt.Sprintf(`PRAGMA wal_autocheckpoint = %d`, logBytes/(pageSize+frameHeader)))
}

// prepareFile turns on the write-ahead log, and brings the tables up to date in one transaction.
func prepareFile(ctx context.Context, w *writer, current bool) error {
	var mode string
	if err := w.writeLock.lock(ctx, time.Now(), func() error {
		if err := run(w.conn, smallPages); err != nil {
			return err
		}
		if err := w.conn.query(`PRAGMA journal_mode = WAL`, func(r row) { mode = r.text(0) }); err != nil {
			return err
		}
		// A read joins the log, and creates it if need be.
		if err := run(w.conn, `SELECT 1 FROM sqlite_schema LIMIT 1`); err != nil {
			return err
		}
		return fitLog(w.conn)
	}); err != nil {
		return err
	}
	w.writeLock.unlock()
	if mode != "wal" {
		return fmt.Errorf("its file system does not support WAL mode: the journal mode stays %q", mode)
	}
	if current {
		return nil
	}
	if err := w.begin(ctx, time.Now()); err != nil {
		return err
	}
	return w.finish(migrate(w.conn))
}

// migrate reads the format again, now under the write lock: another process may have been first.
func migrate(s session) error {
	format, err := readFormat(s)
	if err != nil || format == latestFormat {
		return err
	}
	if err := run(s, migrations[format:]...); err != nil {
		return fmt.Errorf("upgrade its tables from format %d: %w", format, err)
	}
	return nil
}
