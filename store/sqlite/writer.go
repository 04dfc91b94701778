package sqlite

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/tollgate/tollgate/store"
)

// maxBatch bounds how long one transaction holds the write lock.
const maxBatch = 256

// writerSettings leave waiting for the lock to writeLock. A long log lets a checkpoint write a page
// once for many commits. A larger cache is slower, because SQLite walks all of it after a page split.
const writerSettings = durable + "&_pragma=cache_size(-4096)&_pragma=wal_autocheckpoint(32000)&_pragma=temp_store(memory)"

// writer commits changes in batches, with no goroutine of its own. The caller at the head of the
// queue leads: it writes all that is waiting, and passes the lead to whoever came meanwhile.
type writer struct {
	conn      *conn
	inUse     sync.Mutex // held by whoever uses conn: the leader, or a borrower
	writeLock *writeLock

	mu      sync.Mutex
	queue   []*request
	leading bool
	closed  bool
	active  sync.WaitGroup
}

type request struct {
	change store.Change
	err    error
	// leads is set under the writer's mutex. Then, or once err is final, wake is closed.
	leads bool
	wake  chan struct{}
}

func newWriter(ctx context.Context, path string) (*writer, error) {
	c, err := connect(ctx, dataSource(path, "rwc", patient+writerSettings))
	if err != nil {
		return nil, err
	}
	if err := run(c, "PRAGMA busy_timeout = 0"); err != nil {
		return nil, errors.Join(err, c.close())
	}
	lock := newWriteLock()
	lock.spare.path = path
	return &writer{conn: c, writeLock: lock}, nil
}

func (w *writer) commit(ctx context.Context, change store.Change) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if held := w.heldBy(ctx); held != nil {
		return held.commit(&change)
	}
	r, arrived := &request{change: change, wake: make(chan struct{})}, time.Now()
	if err := w.enqueue(r); err != nil {
		return err
	}
	defer w.active.Done()
	select {
	case <-r.wake:
	case <-ctx.Done():
		if w.withdraw(r) {
			return ctx.Err()
		}
		<-r.wake
	}
	if r.leads {
		w.lead(ctx, r, arrived)
	}
	return r.err
}

func (w *writer) enqueue(r *request) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed {
		return errClosed
	}
	w.active.Add(1)
	w.queue = append(w.queue, r)
	if !w.leading {
		w.appoint()
	}
	return nil
}

// appoint gives the lead to the head of the queue, if there is one. The mutex must be held.
func (w *writer) appoint() {
	w.leading = len(w.queue) > 0
	if w.leading {
		next := w.queue[0]
		w.queue = slices.Delete(w.queue, 0, 1)
		next.leads = true
		close(next.wake)
	}
}

// withdraw takes a request out of the queue, and reports whether it was still there.
func (w *writer) withdraw(r *request) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	i := slices.Index(w.queue, r)
	if i >= 0 {
		w.queue = slices.Delete(w.queue, i, i+1)
	}
	return i >= 0
}

// lead writes one batch. The leader's context matters only until it has the lock, and until then
// the batch holds nobody else.
func (w *writer) lead(ctx context.Context, own *request, arrived time.Time) {
	batch := []*request{own}
	w.inUse.Lock()
	own.err = w.begin(ctx, arrived)
	if own.err == nil {
		w.mu.Lock()
		n := min(len(w.queue), maxBatch-1)
		batch = append(batch, w.queue[:n]...)
		w.queue = slices.Delete(w.queue, 0, n)
		w.mu.Unlock()
		w.write(batch)
	}
	w.inUse.Unlock()
	// The next leader wakes first, or it would wait for a processor behind the whole batch.
	w.mu.Lock()
	w.appoint()
	w.mu.Unlock()
	for _, r := range batch[1:] {
		close(r.wake)
	}
}

// write settles every request of a batch. The transaction has begun.
func (w *writer) write(batch []*request) {
	// A savepoint copies every page that a change touches, and most conflicts show at a change's
	// first statement. So the first attempt does without.
	err := w.finish(w.applyAll(batch, apply))
	if errors.Is(err, errPartial) && len(batch) > 1 {
		err = w.begin(context.Background(), time.Now())
		if err == nil {
			err = w.finish(w.applyAll(batch, applyAtomically))
		}
	}
	if err == nil {
		return
	}
	// One change may be to blame, as when it alone is too big for the disk. Each gets its own try.
	failed := time.Now()
	for _, r := range batch {
		if len(batch) > 1 {
			err = w.begin(context.Background(), failed)
			if err == nil {
				err = w.finish(w.applyAll([]*request{r}, apply))
			}
		}
		if errors.Is(err, errPartial) {
			r.err = store.ErrConflict
		} else if err != nil {
			r.err = err
		}
	}
}

// applyAll notes each conflict in its request, and stops at any other error.
func (w *writer) applyAll(batch []*request, how func(session, *store.Change) error) error {
	if err := checkFormat(w.conn); err != nil {
		return err
	}
	for _, r := range batch {
		r.err = how(w.conn, &r.change)
		if r.err != nil && !errors.Is(r.err, store.ErrConflict) {
			return r.err
		}
	}
	return nil
}

func (w *writer) begin(ctx context.Context, since time.Time) error {
	return w.writeLock.lock(ctx, since, func() error { return run(w.conn, "BEGIN IMMEDIATE") })
}

// finish ends the transaction: it commits if the work had no error, and else rolls back.
func (w *writer) finish(err error) error {
	defer w.writeLock.unlock()
	if err == nil {
		err = run(w.conn, "COMMIT")
	}
	if err != nil {
		_ = run(w.conn, "ROLLBACK") // fails if SQLite has already rolled back
	}
	return err
}

// lend runs read on the writer's connection if it is idle, and reports whether that succeeded.
// A commit empties the page cache of every connection but the one that made it, so this one is
// the fastest, and a read here fetches the pages that the commit after it will need.
func (w *writer) lend(read func(session) error) bool {
	w.mu.Lock()
	idle := !w.leading && !w.closed && w.inUse.TryLock()
	w.mu.Unlock()
	if !idle {
		return false
	}
	defer w.inUse.Unlock()
	return read(w.conn) == nil
}

func (w *writer) close() error {
	w.mu.Lock()
	again := w.closed
	w.closed = true
	w.mu.Unlock()
	w.active.Wait()
	if again {
		return nil
	}
	w.inUse.Lock()
	defer w.inUse.Unlock()
	return errors.Join(w.writeLock.log.close(), w.writeLock.spare.close(), w.conn.close())
}
