package sqlite

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"time"
)

const (
	// maxLogSize is journal_size_limit, so a longer file is all in use. One process alone stays just under it.
	maxLogSize = 128 << 20
	// readerPolls is how many times a fold looks for the readers of the log to have finished.
	readerPolls = 200
)

// logLimit keeps the log to its size when processes share the file. SQLite starts the log over only if
// nobody wrote while it was folded in, which among busy processes is seldom. So here each of them stops
// writing once the log is too long, until one has emptied it.
type logLimit struct {
	file *os.File
	size int64
	// excess is tolerated because a long read, such as a backup, keeps the log from being emptied.
	// It doubles with each failure, so that writes do not pause for that read again and again.
	excess int64
}

// watch opens the log of a database, which stays the same file for as long as the writer is connected.
// SQLite keeps no lock on it, so closing it drops none.
func (l *logLimit) watch(database string) error {
	target, err := filepath.EvalSymlinks(database) // as SQLite does
	if err != nil {
		return err
	}
	l.file, err = os.Open(target + "-wal")
	l.size = maxLogSize
	return err
}

func (l *logLimit) close() error {
	if l.file == nil {
		return nil
	}
	return l.file.Close()
}

// enforce reports no failure: the write that follows does no harm, and meets any real fault itself.
func (l *logLimit) enforce(ctx context.Context, spare *spareConn, deadline time.Time) {
	size := l.fileSize()
	if size <= l.size {
		l.excess = 0
	}
	if size <= l.size+l.excess {
		return
	}
	for polls := 0; polls < readerPolls && time.Now().Before(deadline); time.Sleep(pollInterval) {
		if ctx.Err() != nil || l.fileSize() <= l.size {
			return
		}
		elsewhere, err := fold(ctx, spare)
		if err != nil {
			break
		}
		if !elsewhere {
			polls++
		}
	}
	l.excess = 2*(size-l.size) + l.size/128
}

// fileSize is 0 while the log is not watched. It does not use Stat: on Linux, the first write after one gives
// the file a new time, and so every commit would sync the inode too.
func (l *logLimit) fileSize() int64 {
	size, err := l.file.Seek(0, io.SeekEnd)
	if err != nil {
		return 0
	}
	return size
}

// fold tries to empty the log into the database, and reports whether another connection is doing so.
func fold(ctx context.Context, spare *spareConn) (elsewhere bool, err error) {
	err = spare.use(ctx, func(s session) error {
		return s.query("PRAGMA wal_checkpoint(TRUNCATE)", func(r row) { elsewhere = r.integer(0) == 1 && r.integer(1) < 0 })
	})
	return elsewhere, err
}
