package postgres_test

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/store/postgres"
	"github.com/tollgate/tollgate/testdata/testenv"
)

// watchedContext tells when a call has begun to wait.
type watchedContext struct {
	context.Context
	waiting atomic.Bool
}

func (c *watchedContext) Done() <-chan struct{} {
	c.waiting.Store(true)
	return c.Context.Done()
}

// queued has the one connection of a store taken, so that calls line up for it.
type queued struct {
	store   *postgres.Store
	pool    *pgxpool.Pool
	taken   *pgxpool.Conn
	callers sync.WaitGroup
}

func newQueued(t *testing.T, url string) *queued {
	return queuedOn(t, hostPool(t, url+"&pool_max_conns=1"))
}

func queuedOn(t *testing.T, pool *pgxpool.Pool) *queued {
	q := &queued{pool: pool}
	var err error
	q.store, err = postgres.New(t.Context(), q.pool)
	require.NoError(t, err)
	q.taken, err = q.pool.Acquire(t.Context())
	require.NoError(t, err)
	t.Cleanup(q.release)
	return q
}

func (q *queued) start(ctx context.Context, t *testing.T, account string, check func(store.Snapshot, error)) {
	q.lineUp(ctx, t, func(ctx context.Context) {
		check(q.store.Read(ctx, account, resultKey(account, "missing"), resultKey(account, "k")))
	})
}

// commit lines up a change, and returns where its outcome will be.
func (q *queued) commit(ctx context.Context, t *testing.T, change store.Change) <-chan error {
	outcome := make(chan error, 1)
	q.lineUp(ctx, t, func(ctx context.Context) { outcome <- q.store.Commit(ctx, change) })
	return outcome
}

func (q *queued) lineUp(ctx context.Context, t *testing.T, call func(context.Context)) {
	watched := &watchedContext{Context: ctx}
	q.callers.Go(func() { call(watched) })
	require.Eventually(t, watched.waiting.Load, patience, 50*time.Microsecond)
}

// fillLanes lines up the spend that goes alone, so that the next ones share a statement.
func (q *queued) fillLanes(t *testing.T, direct store.Store) {
	create(t, direct, "first")
	q.commit(t.Context(), t, spend(t, direct, "first", "k"))
}

func (q *queued) release() {
	q.taken.Release()
	q.callers.Wait()
}

func TestWaitingReadsShareAStatement(t *testing.T) {
	t.Parallel()
	url := testenv.PostgresURL(t)
	direct, q := open(t, url), newQueued(t, url)
	const readers = 20
	var wanted []store.Snapshot
	for i := range readers {
		account := strconv.Itoa(i % 7)
		if i < 5 {
			create(t, direct, account)
			require.NoError(t, direct.Commit(t.Context(), spend(t, direct, account, "k")))
		}
		wanted = append(wanted, read(t, direct, account, resultKey(account, "missing"), resultKey(account, "k")))
	}
	for _, want := range wanted {
		q.start(t.Context(), t, want.Account.ID, func(got store.Snapshot, err error) {
			assert.NoError(t, err)
			assert.Equal(t, want, got)
			clear(got.Account.Balances) // each caller owns its bytes
		})
	}
	before := q.pool.Stat().AcquireCount()
	q.release()
	assert.Less(t, q.pool.Stat().AcquireCount()-before, int64(readers))
}

func TestLoneCallerAfterACrowdRunsItsOwnStatement(t *testing.T) {
	t.Parallel()
	config, err := pgxpool.ParseConfig(testenv.PostgresURL(t) + "&pool_max_conns=1")
	require.NoError(t, err)
	var hadDeadline atomic.Bool // a shared statement has no caller's deadline
	config.PrepareConn = func(ctx context.Context, _ *pgx.Conn) (bool, error) {
		_, has := ctx.Deadline()
		hadDeadline.Store(has)
		return true, nil
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	require.NoError(t, err)
	t.Cleanup(pool.Close)
	q := queuedOn(t, pool)
	for range 5 {
		q.start(t.Context(), t, "ann", func(_ store.Snapshot, err error) { assert.NoError(t, err) })
	}
	q.release()

	assert.Eventually(t, func() bool {
		_, err := q.store.Read(impatient(t), "ann")
		return err == nil && hadDeadline.Load()
	}, patience, time.Millisecond)
}

func TestReaderThatGivesUpFailsAlone(t *testing.T) {
	t.Parallel()
	for quitter := range 3 { // one that goes alone, the first of a batch, and a later one
		url := testenv.PostgresURL(t)
		create(t, open(t, url), "ann")
		q := newQueued(t, url)
		ctx, cancel := context.WithCancel(t.Context())
		gaveUp := make(chan error, 1)
		for reader := range 6 {
			if reader == quitter {
				q.start(ctx, t, "ann", func(_ store.Snapshot, err error) { gaveUp <- err })
				continue
			}
			q.start(t.Context(), t, "ann", func(got store.Snapshot, err error) {
				assert.NoError(t, err)
				assert.Positive(t, got.Account.Rev)
			})
		}
		cancel()
		assert.ErrorIs(t, <-gaveUp, context.Canceled)
		q.release()
	}
}

func TestSharedFailureReachesEveryReader(t *testing.T) {
	t.Parallel()
	url := testenv.PostgresURL(t)
	q := newQueued(t, url)
	for range 5 {
		q.start(t.Context(), t, "ann", func(_ store.Snapshot, err error) { assert.ErrorContains(t, err, "tollgate_records") })
	}
	testenv.ExecPostgres(t, url, `DROP TABLE tollgate_records`)
	q.release()
}

func TestHungConnectionDoesNotHoldUpEveryRead(t *testing.T) {
	t.Parallel()
	config, err := pgxpool.ParseConfig(testenv.PostgresURL(t))
	require.NoError(t, err)
	var toHang atomic.Int64
	hung := make(chan struct{})
	config.PrepareConn = func(ctx context.Context, _ *pgx.Conn) (bool, error) {
		if toHang.Add(-1) >= 0 {
			hung <- struct{}{}
			<-ctx.Done()
		}
		return true, nil
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	require.NoError(t, err)
	t.Cleanup(pool.Close)
	s, err := postgres.New(t.Context(), pool)
	require.NoError(t, err)

	toHang.Store(2) // the lane, and a batch
	for range 2 {
		go func() { _, _ = s.Read(t.Context(), "ann") }()
		<-hung
	}
	time.Sleep(60 * time.Millisecond) // the age at which a batch is closed
	assert.Zero(t, read(t, s, "bob").Account.Rev)
}

func TestWaitingSpendsShareATransaction(t *testing.T) {
	t.Parallel()
	url := testenv.PostgresURL(t)
	direct, q := open(t, url), newQueued(t, url)
	q.fillLanes(t, direct)
	at := time.Date(2031, 2, 3, 4, 5, 6, 7e6, time.UTC)
	var changes []store.Change
	for i := range 20 {
		id := strconv.Itoa(i)
		create(t, direct, id)
		change := spend(t, direct, id, `k"\`)
		change.Accounts[0].State, change.Accounts[0].Balances = []byte(`{ "b":1, "a":"\u0000<" }`), []byte(`{"z": 1.50, "a": 2}`)
		change.Entries[0].At, change.Entries[0].Detail, change.Records[0].Time = at, []byte(`[ 1 ]`), at
		changes = append(changes, change)
	}
	for _, change := range changes {
		q.commit(t.Context(), t, change)
	}
	q.release()

	for _, change := range changes {
		account, record := change.Accounts[0].Account, change.Records[0].Record
		got := read(t, direct, account.ID, record.Key)
		account.Rev, record.Rev = account.Rev+1, got.Records[0].Rev
		assert.Equal(t, store.Snapshot{Account: account, Records: []store.Record{record}}, got)
		entries, err := direct.Entries(t.Context(), store.EntryQuery{Before: store.EntryKey{Account: account.ID, Meter: "credits"}, Limit: 9})
		require.NoError(t, err)
		assert.Equal(t, change.Entries, entries)
	}
	assert.Less(t, value[int](t, q.pool, `SELECT count(DISTINCT xmin::text) FROM tollgate_entries`), len(changes))
}

func TestSpendInABatchFailsAlone(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(*store.Change){
		"a stale revision": func(c *store.Change) { c.Accounts[0].Rev-- },
		"a taken key":      func(c *store.Change) { c.Records[0].ID = "taken" },
		"bad JSON":         func(c *store.Change) { c.Accounts[0].Balances = []byte(`{`) },
	} {
		url := testenv.PostgresURL(t)
		direct, q := open(t, url), newQueued(t, url)
		create(t, direct, "ann", "bob")
		require.NoError(t, direct.Commit(t.Context(), spend(t, direct, "ann", "taken")))
		spoilt, good, rival := spend(t, direct, "ann", "spoilt"), spend(t, direct, "bob", "good"), spend(t, direct, "bob", "rival")
		spoil(&spoilt)
		q.fillLanes(t, direct)
		outcomes := []<-chan error{q.commit(t.Context(), t, spoilt), q.commit(t.Context(), t, good), q.commit(t.Context(), t, rival)}
		q.release()

		require.Error(t, <-outcomes[0], name)
		assert.Equal(t, []string{"taken"}, annsLedger(t, direct), name)
		one, other := <-outcomes[1], <-outcomes[2]
		assert.True(t, one == nil || other == nil, name)
		assert.ErrorIs(t, errors.Join(one, other), store.ErrConflict, name)
	}
}

func TestLockedAccountHoldsUpNoOtherSpend(t *testing.T) {
	t.Parallel()
	url := testenv.PostgresURL(t)
	direct, q := open(t, url), newQueued(t, url)
	create(t, direct, "ann", "bob")
	anns, bobs := spend(t, direct, "ann", "k"), spend(t, direct, "bob", "k")
	tx, err := hostPool(t, url).Begin(t.Context())
	require.NoError(t, err)
	defer func() { _ = tx.Rollback(context.Background()) }()
	read(t, direct.Join(tx), "ann")

	q.fillLanes(t, direct)
	bob, ann := q.commit(impatient(t), t, bobs), q.commit(impatient(t), t, anns)
	q.taken.Release()
	require.NoError(t, <-bob)
	assert.Empty(t, ann)
	require.NoError(t, tx.Rollback(t.Context()))
	require.NoError(t, <-ann)
}

func TestSpendThatGivesUpBeforeItIsSentIsNotWritten(t *testing.T) {
	t.Parallel()
	url := testenv.PostgresURL(t)
	direct, q := open(t, url), newQueued(t, url)
	create(t, direct, "ann", "bob")
	anns, bobs := spend(t, direct, "ann", "k"), spend(t, direct, "bob", "k")
	q.fillLanes(t, direct)
	ctx, cancel := context.WithCancel(t.Context())
	ann, bob := q.commit(ctx, t, anns), q.commit(t.Context(), t, bobs)
	cancel()
	require.ErrorIs(t, <-ann, context.Canceled)
	q.release()
	require.NoError(t, <-bob)
	assert.Empty(t, annsLedger(t, direct))
}
