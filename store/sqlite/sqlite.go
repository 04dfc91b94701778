// Package sqlite keeps Tollgate's data in one SQLite file, without cgo.
//
// The file is in WAL mode with synchronous=FULL, so a commit that has returned survives a crash or
// a power cut. Commits that arrive together share one transaction and one fsync. Processes on one
// machine may share the file; a network file system will not do. Every table's name begins with
// tollgate_, so the file may hold the host's tables too: see [Store.DB] and [Store.Join].
//
// A write waits up to 30 seconds for another to finish, or until its context ends. The log beside the
// file grows to about 130 MB. Writes then pause while it is folded in, and Close removes it.
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/tollgate/tollgate/store"
)

var errClosed = errors.New("the store is closed")

// Store is a [store.Store] in a SQLite file. Make one with [Open].
type Store struct {
	reads
	path    string
	readers *pool
	writer  *writer // nil in a store that was opened for reading
	host    *sql.DB
	// lookups holds a token for each Read in the pool. It leaves a processor for the writer, which would
	// otherwise lose its own each time it met a reader at one of SQLite's global locks.
	lookups chan struct{}
}

var _ store.Store = (*Store)(nil)

// Open opens the database at path, creating the file and Tollgate's tables or upgrading them as
// needed. The path is a file's name, not a URI, and its folder must exist. A file whose tables
// come from a newer Tollgate is refused with [store.ErrNewerFormat] and left as it was.
// Many processes may call Open at once.
func Open(ctx context.Context, path string) (*Store, error) {
	s, err := open(ctx, path)
	if err != nil {
		return nil, fmt.Errorf("sqlite: open %q: %w", path, err)
	}
	return s, nil
}

func open(ctx context.Context, path string) (*Store, error) {
	path, err := resolve(path)
	if err != nil {
		return nil, err
	}
	format, err := inspect(ctx, path)
	if err != nil {
		return nil, err
	}
	w, err := newWriter(ctx, path)
	if err != nil {
		return nil, err
	}
	if err := prepareFile(ctx, w, format == latestFormat); err != nil {
		return nil, errors.Join(err, w.close())
	}
	if err := w.writeLock.log.watch(path); err != nil {
		return nil, errors.Join(err, w.close())
	}
	s := &Store{path: path, readers: newPool(path), writer: w, lookups: make(chan struct{}, max(runtime.GOMAXPROCS(0)-1, 1))}
	s.reads = reads{s.readers}
	s.host = sql.OpenDB(hostConnector{path: path, writeLock: w.writeLock})
	return s, nil
}

// resolve returns the absolute form of a path at which a database can be kept.
func resolve(path string) (string, error) {
	if path == "" || path == ":memory:" || strings.ContainsRune(path, 0) {
		return "", errors.New("want the name of a file (for a store in memory, use package memory)")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil {
		return "", fmt.Errorf("its folder must exist: %w", err)
	} else if !info.IsDir() {
		return "", fmt.Errorf("%q is not a folder", filepath.Dir(path))
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return "", errors.New("it is a folder, not a file")
	}
	return path, nil
}

// Settings of connections, as parameters of the driver.
const (
	patient = "&_busy_timeout=30000" // as long as lockTimeout
	// On macOS, only fullfsync reaches the disk. The size limit shrinks a log that a long read let grow.
	durable = "&_synchronous=FULL&_pragma=fullfsync(1)&_pragma=journal_size_limit(134217728)"
)

// dataSource returns the driver's name for the file at an absolute path. The mode is ro, rw or rwc.
func dataSource(path, mode, settings string) string {
	path = "/" + strings.TrimPrefix(filepath.ToSlash(path), "/") // a Windows path begins with its drive
	return (&url.URL{Scheme: "file", Path: path, RawQuery: "mode=" + mode + settings}).String()
}

// Read implements [store.Store].
func (s *Store) Read(ctx context.Context, account string, keys ...store.Key) (store.Snapshot, error) {
	if len(keys) < 2 && ctx.Err() == nil && s.writer != nil { // one statement, so a commit that arrives hardly waits
		snapshot := misses(account, keys)
		if s.writer.lend(func(c session) error { return fill(c, &snapshot) }) {
			return snapshot, nil
		}
	}
	if err := acquire(ctx, s.lookups); err != nil {
		return store.Snapshot{}, describe("read", err)
	}
	defer func() { <-s.lookups }()
	return s.reads.Read(ctx, account, keys...)
}

// Commit implements [store.Store]. A context that ends takes the change out of the queue, but once
// the change is being written, Commit waits for the outcome.
func (s *Store) Commit(ctx context.Context, change store.Change) error {
	if err := change.Validate(); err != nil {
		return err
	}
	if s.writer == nil {
		return store.ErrReadOnly
	}
	return describe("commit", s.writer.commit(ctx, change))
}

// Close waits for the reads and commits in progress, and closes the file and [Store.DB].
// Later calls of other methods fail.
func (s *Store) Close() error {
	err := errors.Join(s.host.Close(), s.readers.close())
	if s.writer != nil {
		err = errors.Join(err, s.writer.close())
	}
	return describe("close", err)
}

// describe says which call an error comes from. A conflict is routine, and stays as it is.
func describe(call string, err error) error {
	if err == nil || errors.Is(err, store.ErrConflict) {
		return err
	}
	return fmt.Errorf("sqlite: %s: %w", call, err)
}
