package postgres

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// lanes is how many statements of one queue run before further calls begin to share one. With two, the
	// statements under load are half as full, and their fixed costs count twice.
	lanes = 1
	// maxLaneWait bounds the delay that sharing adds to a call, however slow those statements are.
	maxLaneWait = 2 * time.Millisecond
	// maxYields bounds how often a batch that has a lane at once lets other goroutines run, so that they may join.
	maxYields = 4
	// A batch takes no more calls once it has this many, or is this old. The age keeps one connection
	// that hangs, while it is made or checked, from holding up every call.
	maxBatchCalls = 128
	maxBatchAge   = 50 * time.Millisecond
)

// queue lets calls of one kind share a statement under load. With a lane free, nobody sleeps for
// company. Nobody joins a statement that has begun, so each call sees every commit that came before it.
type queue[Call any] struct {
	pool *pgxpool.Pool
	mode pgx.QueryExecMode
	// run makes one statement of the calls, and leaves each one's answer in it.
	run  func(context.Context, querier, []*Call) error
	busy chan struct{} // holds a token for each lane in use
	// crowded is whether the last batch had company. One statement's callers then come back together, and
	// the first of them should not take the lane for itself.
	crowded atomic.Bool

	mu   sync.Mutex
	open *batch[Call]
}

type batch[Call any] struct {
	began  time.Time
	cancel context.CancelFunc

	// The queue's mutex guards these three.
	calls   []*Call
	waiting int
	sealed  bool

	err  error
	done chan struct{}
}

func newQueue[Call any](pool *pgxpool.Pool, mode pgx.QueryExecMode, run func(context.Context, querier, []*Call) error) *queue[Call] {
	return &queue[Call]{pool: pool, mode: mode, run: run, busy: make(chan struct{}, lanes)}
}

// do makes a call. After an error the statement may still be running, so the caller must not look at call.
func (q *queue[Call]) do(ctx context.Context, call *Call) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !q.crowded.Load() && q.takeFreeLane() {
		defer q.freeLane()
		return q.run(ctx, pgxQuerier{q.pool, q.mode}, []*Call{call})
	}
	b := q.join(ctx, call)
	select {
	case <-b.done:
		return b.err
	case <-ctx.Done():
		q.leave(b, call)
		return ctx.Err()
	}
}

func (q *queue[Call]) takeFreeLane() bool {
	select {
	case q.busy <- struct{}{}:
		return true
	default:
		return false
	}
}

func (q *queue[Call]) freeLane() { <-q.busy }

// awaitLane reports whether it has taken one. A batch that finds one free has had no time to fill.
func (q *queue[Call]) awaitLane(b *batch[Call]) bool {
	if q.takeFreeLane() {
		q.yieldWhileFilling(b)
		return true
	}
	patience := time.NewTimer(maxLaneWait)
	defer patience.Stop()
	select {
	case q.busy <- struct{}{}:
		return true
	case <-patience.C:
		return false
	}
}

func (q *queue[Call]) yieldWhileFilling(b *batch[Call]) {
	for yields, before := 0, 0; yields < maxYields && time.Since(b.began) < maxLaneWait; yields++ {
		q.mu.Lock()
		size := len(b.calls)
		q.mu.Unlock()
		if size == before {
			return
		}
		before = size
		runtime.Gosched()
	}
}

func (q *queue[Call]) join(ctx context.Context, call *Call) *batch[Call] {
	q.mu.Lock()
	defer q.mu.Unlock()
	b := q.open
	if b == nil || b.sealed || len(b.calls) >= maxBatchCalls || time.Since(b.began) > maxBatchAge {
		shared, cancel := context.WithCancel(context.WithoutCancel(ctx))
		b = &batch[Call]{began: time.Now(), cancel: cancel, done: make(chan struct{})}
		q.open = b
		go func() {
			defer cancel()
			b.err = q.send(shared, b)
			close(b.done)
		}()
	}
	b.calls = append(b.calls, call)
	b.waiting++
	return b
}

// leave withdraws a call if it has not been sent. The last to leave ends the batch.
func (q *queue[Call]) leave(b *batch[Call], call *Call) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !b.sealed {
		b.calls = slices.DeleteFunc(b.calls, func(other *Call) bool { return other == call })
	}
	if b.waiting--; b.waiting == 0 {
		b.sealed = true
		b.cancel()
	}
}

func (q *queue[Call]) send(ctx context.Context, b *batch[Call]) error {
	if q.awaitLane(b) {
		defer q.freeLane()
	}
	conn, err := q.pool.Acquire(ctx)
	q.mu.Lock()
	b.sealed = true
	q.mu.Unlock()
	q.crowded.Store(len(b.calls) > 1)
	if err != nil {
		return err
	}
	defer conn.Release()
	if len(b.calls) == 0 {
		return nil
	}
	return q.run(ctx, pgxQuerier{conn, q.mode}, b.calls)
}
